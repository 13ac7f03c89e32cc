"""Lifetimes from ages or dates, with a population or an inventory."""

import math
from dataclasses import replace

import numpy as np

from relfit.estimates import Note
from relfit.ingest.assembly.inventory import Inventory, retirement, with_unwatched
from relfit.ingest.assembly.logs import with_window
from relfit.ingest.assembly.spans import continued, of_spans
from relfit.ingest.columns.rows import ROLE_DEFAULTS, Rows, Screen, repeated_rows
from relfit.ingest.errors import ReadingError
from relfit.ingest.options import Options
from relfit.ingest.values.dates import year_of
from relfit.ingest.values.window import Window
from relfit.records.account import Account
from relfit.records.attributes import Attributes, WithCauses
from relfit.records.events import Events
from relfit.records.lifetimes import Lifetimes, as_ranges
from relfit.records.set_aside import Reason
from relfit.support import units
from relfit.support.arrays import Array, constant
from relfit.support.words import counted, plain, quoted


def build_lifetimes(
    rows: Rows, inventory: Inventory | None, options: Options, window: Window
) -> Lifetimes | Events:
    rows = _without_repeats(rows, options)
    attributes: Attributes = rows.attributes
    if inventory is not None:
        rows, attributes = _with_survivors(rows, inventory, options)
    elif rows.dated and "installed" not in rows.values:
        raise ReadingError(
            "installed-needed",
            "Dates of failure need dates of installation: give ⟦column installed=NAME⟧ or an ⟦inventory⟧.",
            option="column",
        )
    lifetimes = (_from_dates if rows.dated else _from_ages)(rows, attributes, options, window)
    if not len(lifetimes.lower):
        raise ReadingError(
            "window-empty",
            "No unit is left inside the window.",
            "Check {option}, ⟦until⟧ and ⟦where⟧.",
            option="since",
        )
    records = of_spans(lifetimes, options.kind == "lifetimes" or options.population is not None)
    if options.population is None or isinstance(records, Events):
        return records
    known = (
        float(lifetimes.count.sum()) if records is lifetimes else records.by_asset().asset_codes.max() + 1.0
    )
    if options.population < known:
        raise ReadingError(
            "population-too-small",
            f"⟦population⟧ is {plain(options.population)}, but the file lists {counted(known, 'unit')}.",
            "The population counts every unit, failed or not.",
            option="population",
        )
    if window.since and options.population > known:
        raise ReadingError(
            "options-conflict",
            "⟦since⟧ cannot be applied to survivors known only from ⟦population⟧.",
            "List them in the file or in an ⟦inventory⟧, or leave out {option}.",
            option="since",
        )
    return replace(records, unlisted=options.population - known)


def _without_repeats(rows: Rows, options: Options) -> Rows:
    if "asset" not in rows.values:
        if options.dedupe:
            raise ReadingError(
                "asset-needed",
                "⟦dedupe⟧ needs an asset column: equal ages alone may be different units.",
                option="column",
            )
        return rows
    named = rows.values["asset"][rows.values["asset"] != ""]
    repeats = len(named) - len(set(named.tolist()))
    if repeats and options.dedupe:
        screen = Screen(rows)
        screen.set_aside(repeated_rows(rows) & (rows.values["asset"] != ""), Reason("repeated-row"))
        return screen.passed()
    if not repeats or "count" in rows.values:
        return rows
    if (
        "entry" in rows.values
        and continued(*(rows.values[role] for role in ("asset", "entry", "lower"))) is not None
    ):
        return rows
    text = (
        f"{counted(repeats, 'row')} name an asset that is already listed; each row counts as a unit of its "
        "own. If assets were repaired and failed again, read the file with ⟦kind events⟧; if rows are "
        "copies, give ⟦dedupe⟧."
    )
    return replace(rows, account=rows.account.warned(Note("repeated-rows", text)))


def _resolve(
    rows: Rows, lower: Array, upper: Array, entry: Array, options: Options, whole_ages: bool
) -> tuple[Array, Array, float | None]:
    """Turn exact ages into ranges where they were rounded. A zero is never nudged."""
    zero, step = upper == 0, options.resolution
    if options.rounded and step is None:
        raise ReadingError(
            "rounded-to-what",
            "⟦rounded⟧ needs ⟦resolution⟧, the step to which the ages were rounded.",
            option="resolution",
        )
    if step is None and zero.any():
        known = np.concatenate([lower, upper[upper < np.inf]])
        if not (whole_ages and (known == np.floor(known)).all()):
            row = int(zero.argmax())
            raise ReadingError(
                "age-zero",
                f"Row {rows.number[row]} of {rows.account.sources[rows.file[row]].name} is a failure at age "
                "0, which no rate can explain. Give ⟦resolution⟧, the step to which ages were rounded down "
                f"(in {units.plural(rows.account.unit)}), or remove units that never entered service.",
                option="resolution",
            )
        step = 1.0
    if step is None:
        return lower, upper, None
    return *as_ranges(lower, upper, entry, step, options.rounded or "down"), step


def _completed(account: Account, step: float | None, rounded: str | None) -> Account:
    if step is None:
        return replace(account, per="unit")
    remark = {
        "down": "Ages are completed steps of {0}: a failure at age k came between k and k + {0}.",
        "up": "Ages are rounded up to steps of {0}: a failure at age k came between k − {0} and k.",
        "nearest": "Ages are rounded to the nearest {0}: a failure at age k came within half of that of k.",
    }[rounded or "down"].format(plain(step))
    return replace(account.remarked(remark), per="unit")


def _coarser(whole_ages: Array) -> list[Note]:
    ages = np.unique(np.minimum(whole_ages, 1e15)).astype(np.int64)
    if len(ages) < 4 or (step := int(np.gcd.reduce(ages))) < 2 or len(whole_ages) < 10:
        return []
    text = (
        f"Ages were read as steps of 1, but every failure's is a multiple of {step}. If that is their step, "
        f"give ⟦resolution {step}⟧."
    )
    return [Note("rounded-ages", text)]


def _from_ages(rows: Rows, attributes: Attributes, options: Options, window: Window) -> Lifetimes:
    lower, entry = rows.values["lower"], rows.get("entry", 0.0)
    lower, upper, step = _resolve(rows, lower, rows.values["upper"], entry, options, whole_ages=True)
    screen, account = Screen(rows), rows.account
    if step and not options.resolution:
        account = account.warned(*_coarser(rows.values["lower"][rows.values["upper"] < np.inf]))
    if window.since is not None or window.until is not None:
        since, until = window.bounds((0.0, math.inf))
        screen.outside_window(
            (np.where(np.isinf(upper), lower, upper) <= since) & (since > 0) | (entry >= until)
        )
        straddles = np.isfinite(upper) & (
            ((lower < since) & (upper > since)) | ((lower < until) & (upper > until))
        )
        screen.set_aside(straddles, Reason("range-crosses-window"))
        entry, lower, upper = (
            np.maximum(entry, since),
            np.minimum(lower, until),
            np.where(upper > until, np.inf, upper),
        )
        account = replace(screen.account(), window=(since, until))
    lifetimes = Lifetimes(
        _completed(account, step, options.rounded),
        attributes,
        lower,
        upper,
        rows.get("count", 1.0),
        entry,
        None if options.rounded == "nearest" else step,
        retired=~np.isnan(rows.values["retired"]) if "retired" in rows.values else None,
        assets=rows.values.get("asset"),
    )
    return _kept(lifetimes, screen)


def _kept(lifetimes: Lifetimes, screen: Screen) -> Lifetimes:
    return lifetimes if screen.keep.all() else lifetimes.take(np.flatnonzero(screen.keep))


def _from_dates(rows: Rows, attributes: Attributes, options: Options, window: Window) -> Lifetimes:
    unit = units.SECONDS[rows.account.unit]
    installed, failed, retired = rows.values["installed"], rows.values["failed"], retirement(rows)
    first = float(installed.min(initial=np.inf))
    last = max(float(installed.max(initial=-np.inf)), rows.span[1] if rows.span else -np.inf)
    since, until = window.bounds((first, last))
    by_year = (rows.values["installed_year"] > 0) | (rows.values["failed_year"] > 0)
    start_year = np.floor(year_of(rows.zone.local(installed)))

    def age(moments: Array) -> Array:
        exact = (moments - installed) / unit
        in_years = (
            (year_of(rows.zone.local(moments)) - start_year) * (units.YEAR / unit) if by_year.any() else exact
        )
        return np.asarray(np.where(by_year, in_years, exact))

    screen, columns = Screen(rows), rows.account.columns
    failure_age = age(failed)
    screen.set_aside(failure_age < 0, Reason("failed-before-installation"), columns.get("failed"))
    screen.set_aside(retired < installed, Reason("retired-before-installation"), columns.get("retired"))
    screen.outside_window(
        (failed < since) & (window.since is not None) | (retired < since) | window.after(installed, until)
    )
    inside = (failed <= until) & ~window.after(failed, until)
    screen.set_aside(
        inside & (failed > retired + units.DAY), Reason("failed-after-retirement"), columns.get("failed")
    )
    year = units.YEAR / unit
    completed = np.floor(failure_age / year + 1e-9) * year
    entry = (
        np.maximum(age(constant(since, len(rows))), 0.0) if window.since is not None else np.zeros(len(rows))
    )
    lower = np.where(inside, np.where(by_year, completed, failure_age), age(np.minimum(retired, until)))
    upper = np.where(inside, np.where(by_year, completed + year, failure_age), np.inf)
    lower = np.maximum(lower, entry)
    lower, upper, step = _resolve(
        rows, lower, np.where(screen.keep, upper, np.inf), entry, options, whole_ages=False
    )
    step = year if by_year.any() else step
    account = with_window(_completed(screen.account(), step, options.rounded), window, since, until, rows)
    if window.until is None and (~inside & np.isinf(retired) & screen.keep).any():
        text = (
            f"Units still running are aged up to {rows.zone.show(until)}, the last date in the file. If the "
            "records are complete to a later day, give ⟦until⟧; otherwise the rate is overstated."
        )
        account = account.warned(Note("window-assumed", text))
    used = screen.keep & np.isfinite(installed)
    ends = np.where(inside, failed, np.minimum(retired, until))[used]
    if late := _recording_start(np.maximum(installed, since)[used], installed[used], ends, inside[used]):
        year = int(year_of(np.array([late[0]]))[0])
        text = (
            f"Before {year} there are only {counted(late[1], 'failure')}, although the units passed through "
            "the "
            f"same ages then as later, when they would have had {late[2]:,.0f}. If recording began about "
            "then, "
            f"give ⟦since {year}⟧; otherwise the rates are too low, and their rise with age is false."
        )
        account = account.warned(Note("window-doubtful", text))
    elif window.since is None and inside.sum() >= 10 and np.nanmin(failed) - since > 0.5 * (until - since):
        text = (
            f"Units are taken as watched since they were installed, yet the first failure is on "
            f"{rows.zone.show(float(np.nanmin(failed)))}. If records only began about then, give ⟦since⟧; "
            "otherwise early life looks safer than it is."
        )
        account = account.warned(Note("window-assumed", text))
    lifetimes = Lifetimes(
        with_unwatched(account, rows.get("asset", 0), window.after(installed, until), retired < since),
        attributes,
        lower,
        upper,
        rows.get("count", 1.0),
        entry,
        step,
        retired=~inside & (retired < until),
        origin=(installed - since) / unit,
        length=(until - since) / unit,
        # A unit that failed after the window may have been retired for that, which no forecast may know.
        retires=np.where(np.isnan(failed), (retired - since) / unit, np.inf),
        assets=rows.values.get("asset"),
    )
    return _kept(lifetimes, screen)


def _recording_start(
    entry: Array, installed: Array, ends: Array, failed: Array
) -> tuple[float, int, float] | None:
    """A moment before which next to no unit failed, although many were of an age to; with the failures before
    it, and those that were due. Wear alone cannot explain that.
    """
    moments = np.sort(ends[failed])
    if len(moments) < 10:
        return None
    young, old = (installed + age for age in np.quantile((ends - installed)[failed], [0.25, 0.9]))
    first, last = np.maximum(entry, young), np.minimum(ends, old)
    of_age, found = failed & (ends >= young) & (ends <= old), []
    for strays in {int(len(moments) * share) for share in (0, 0.01, 0.02, 0.05, 0.1)}:
        cut = float(moments[strays])
        before, after = (
            np.maximum(span, 0).sum()
            for span in (np.minimum(last, cut) - first, last - np.maximum(first, cut))
        )
        due = (of_age & (ends >= cut)).sum() * before / max(after, 1.0)
        found += [(due / (strays + 1.5), cut, strays, due)]
    best = max(found)
    return best[1:] if best[0] >= 10 else None


def _with_survivors(rows: Rows, inventory: Inventory, options: Options) -> tuple[Rows, Attributes]:
    """One dated row for each asset of the inventory, with its first failure if the log has one."""
    if "count" in rows.values and (rows.values["count"] != 1).any():
        raise ReadingError(
            "options-conflict",
            "With an ⟦inventory⟧ each row is one asset, so the count column cannot be used.",
            option="inventory",
        )
    log = Screen(rows)
    joined = inventory.join(log, options)
    assets, place = joined.assets, joined.place
    installed = assets.values["installed"]
    if rows.dated:
        failed, by_year = rows.values["failed"], rows.values["failed_year"]
    else:
        failed, by_year = _dates_of_ages(rows, installed[place]), np.zeros(len(rows))
    log.set_aside(
        failed < installed[place] - by_year * units.YEAR,
        Reason("failed-before-installation"),
        rows.account.columns.get("failed"),
    )
    candidates = np.flatnonzero(log.keep & ~np.isnan(failed))
    candidates = candidates[np.argsort(failed[candidates], kind="stable")]
    firsts = candidates[np.unique(place[candidates], return_index=True)[1]]
    again = np.isin(np.arange(len(rows)), np.setdiff1d(candidates, firsts))
    log.set_aside(
        again, Reason("already-failed", option="kind", candidates=("events",)), rows.account.columns["asset"]
    )
    values = assets.values | {"failed": np.full(len(assets), np.nan), "failed_year": np.zeros(len(assets))}
    values["failed"][place[firsts]], values["failed_year"][place[firsts]] = failed[firsts], by_year[firsts]
    values |= _withdrawn(rows, assets, place, log.keep & ~np.isin(place, place[firsts]))
    last = [float(np.nanmax(failed[firsts], initial=-np.inf)), rows.span[1] if rows.span else -np.inf]
    attributes: Attributes = joined.attributes()
    if cause := rows.account.columns.get("cause"):
        failure_of = np.full(len(assets), -1)
        failure_of[place[firsts]] = firsts
        attributes = WithCauses.of(attributes, rows.attributes.labels(cause), failure_of)
    listed = replace(
        assets,
        account=joined.account(log.account()),
        values=values,
        file=assets.file + len(rows.account.sources),
        attributes=joined.attributes(),
        dated=True,
        span=(float(installed.min()), max(last)),
    )
    return listed, attributes


def _withdrawn(log: Rows, assets: Rows, place: Array, unfailed: Array) -> dict[str, Array]:
    """The retirements, with those that the log tells of, such as a failure by another cause."""
    if "retired" not in log.values:
        return {}
    left = log.values["retired"]
    if not log.dated:
        left = assets.values["installed"][place] + left * units.SECONDS[log.account.unit]
    rows = np.flatnonzero(unfailed & (left < retirement(assets)[place]))
    rows = rows[np.argsort(left[rows])]
    retired, by_year = (
        np.array(assets.get(role, ROLE_DEFAULTS[role])) for role in ("retired", "retired_year")
    )
    retired[place[rows]], by_year[place[rows]] = left[rows], log.get("retired_year", 0.0)[rows]
    return {"retired": retired, "retired_year": by_year}


def _dates_of_ages(rows: Rows, installed: Array) -> Array:
    lower, upper = rows.values["lower"], rows.values["upper"]
    if rows.account.unit not in units.SECONDS or ((upper != lower) & (upper < np.inf)).any():
        raise ReadingError(
            "dates-needed",
            "To join an inventory, ages must be exact and in a unit of time, not "
            f"{quoted(rows.account.unit)}.",
            "Give ⟦unit⟧, or give dates with ⟦{name} failed=NAME⟧.",
            option="column",
        )
    return np.where(upper < np.inf, installed + lower * units.SECONDS[rows.account.unit], np.nan)
