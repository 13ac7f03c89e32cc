"""Availability from records, a study, a prior, or any of them together."""

import datetime
import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from relfit.analyses.shared.priors import unused_notes
from relfit.errors import InputError, NoEstimateError
from relfit.fitting.priors.stated import declined, is_life_prior
from relfit.forecasting.current import present_of
from relfit.ingest.values.window import bound_of
from relfit.ingest.values.zones import Zone
from relfit.models.rates import ConstantRate
from relfit.records.attributes import required
from relfit.records.base import Records
from relfit.records.events import Events
from relfit.records.ledger import MONTHS, calendar_of, log_of
from relfit.records.outages import Outages
from relfit.records.planned import without_planned
from relfit.repairable.belief import Belief
from relfit.repairable.change import BeforeAfter, before_after
from relfit.repairable.fleet import Fleet
from relfit.repairable.line import Line, LineLog
from relfit.repairable.posteriors import posteriors_of, totals_of
from relfit.repairable.summaries import Asked
from relfit.study.priors import rate_prior
from relfit.study.study import Study, read_prior
from relfit.support import checks, limits, units
from relfit.support.arrays import Times
from relfit.support.files import PathLike
from relfit.support.words import quoted, squeezed, suggestion
from relfit.systems import states
from relfit.systems.blocks import Block, Part, Series
from relfit.systems.system_file import read_blocks


def availability(
    records: Records | Study | None = None,
    *,
    prior: Belief | Records | Mapping[str, float | str] | Sequence[float] | PathLike | None = None,
    estimator: str | None = None,
    target: float | None = None,
    at: Times | None = None,
    period: float | None = None,
    by: str | None = None,
    planned: str | Sequence[str] | None = None,
    level: float = 0.95,
    jobs: int = 1,
    executor: Executor | None = None,
    worth: float | None = None,
    series: str | Sequence[str] | None = None,
    system: PathLike | None = None,
    per: str | None = None,
    change: str | float | datetime.date | None = None,
    changed: str | Sequence[str] | None = None,
) -> Fleet:
    """Failure and repair rates and the distribution of availability, for a fleet and for each asset.

    `prior` is an mtbf and an mttr with their `worth` in failures, (a, γ, b, δ), the records or file of
    another fleet, or a Belief. Without it the prior is the study's, or is estimated from the records.
    `period` asks for the failures and the availability of so much time to come. `by` adds `groups`, and
    `planned` names causes of stops that are neither failures nor running time.

    Assets in `series`, or the blocks of a `system` file, make a `line`. `per` counts the `periods` of a log,
    and `change` compares its rate before and after a date, for all assets or for those `changed`.
    """
    asked = Asked(
        checks.probability("⟦level⟧", level),
        checks.times("⟦at⟧", at),
        None if target is None else checks.probability("⟦target⟧", target),
        None if period is None else checks.positive("⟦period⟧", period),
        checks.whole("⟦jobs⟧", jobs, limits.JOBS),
        executor,
    )
    if isinstance(records, Study):
        records = records.records()
    if prior is None and isinstance(records, Records):
        stored, kept = records.account.study, records.account.prior
        if stored and stored.prior is not None:
            prior = stored.prior
        elif kept and is_life_prior(kept.prior):
            notes = unused_notes(records.account, "it is for `relfit fit`")
            records = replace(records, account=records.account.warned(*notes))
        elif kept:
            prior, worth = kept.prior, kept.worth if worth is None else worth
        estimator = estimator or (stored.estimator if stored else None)
    given = rate_prior(None if declined(prior) else prior, worth, read_prior)
    if planned:
        records = without_planned(records, list(map(str, checks.several(planned))))
    if by is not None and isinstance(records, Records):
        records = records.to_split(by)
    posteriors = posteriors_of(records, given, estimator)
    if posteriors.totals is not None and len(posteriors.totals.assets) > limits.FLEET_ASSETS:
        raise InputError(
            f"There are {len(posteriors.totals.assets):,} assets, and the limit is {limits.FLEET_ASSETS:,}. "
            "Select some with ⟦where⟧, or use `relfit fit` with ⟦by⟧."
        )
    paths = (
        *(given.account.paths if isinstance(given, Records) else ()),
        *[os.path.abspath(system or "")] * bool(system),
    )
    names = [] if posteriors.totals is None else posteriors.totals.assets.tolist()
    line = _line(names, series, system)
    if per is not None:
        calendar_of(
            (log := log_of(records, "⟦per⟧")).account, log.length, checks.choice("⟦per⟧", per, MONTHS)
        )
    if asked.period or target or line or per:
        asked = replace(asked, ahead=asked.period or _next_length(posteriors.unit, per or "month"))
    groups = {}
    if by is not None:
        if records is None:
            raise InputError("⟦by⟧ needs a file of records.")
        # A prior is for all of an asset's failures, so it says nothing of one cause.
        own = None if records.splits_causes(by) else given
        groups = {
            name: Fleet(part, posteriors_of(part, own, estimator), asked, paths, present_of)
            for name, part in _groups(records, by)
        }
    compared = _compared(records, names, change, changed, asked.level)
    if line and not posteriors.pooled.has_availability:
        raise NoEstimateError(
            "A line needs times up and down. Give a stop log, totals with downtime, or a ⟦prior⟧ with a time "
            "to repair."
        )
    logged = LineLog(line, records) if line and isinstance(records, Outages) else None
    return Fleet(records, posteriors, asked, paths, present_of, by, groups, line, per, compared, logged)


def _named(option: str, given: str | Sequence[str], names: Sequence[str]) -> list[str]:
    """A comma lists several, and case and spaces matter only where they must."""
    loose, found = {squeezed(name): name for name in names}, []
    for text in map(str, checks.several(given)):
        for name in [text] if text in names else filter(None, map(str.strip, text.split(","))):
            if name not in names and squeezed(name) not in loose:
                raise InputError(
                    f"{option}: the records have no asset {quoted(name)}. {suggestion(name, names)} One that "
                    "never stopped is known only from an ⟦inventory⟧."
                )
            found.append(name if name in names else loose[squeezed(name)])
    if not found:
        raise InputError(f"{option} needs the names of assets, such as A,B,C.")
    return found


def _line(names: Sequence[str], series: str | Sequence[str] | None, system: PathLike | None) -> Line | None:
    if not (series or system):
        return None
    if series and system:
        raise InputError("⟦series⟧ and ⟦system⟧ each describe the line. Give only one.")
    if not names:
        raise InputError("A line needs records of its assets. Name the file.")
    # Only their names and places matter.
    parts = {name: Part(name, ConstantRate(1.0)) for name in names}
    members = [parts[name] for name in _named("⟦series⟧", series, names)] if series else []
    top = read_blocks(system, parts) if system else states.series(*members, name="line")
    return Line(top if isinstance(top, Block) else Series(((top, 1),), name="line"))


def _next_length(unit: str, per: str) -> float | None:
    """A month is 30 days here, as on a plant's calendar; None if the records are in no unit of time."""
    days = {"week": 7, "month": 30, "quarter": 91, "year": 365}[per]
    return days * units.DAY / units.SECONDS[unit] if unit in units.SECONDS else None


def _groups(records: Records, by: str) -> Iterator[tuple[str, Records]]:
    """Those that follow each other in time have only their own running time."""
    if not isinstance(records, Outages | Events) or (eras := records.eras(by)) is None:
        yield from records.groups(by)
        return
    columns = records.row_attributes if isinstance(records, Outages) else required(records.attributes)
    run = records.run_until(eras.asset, eras.until) - records.run_until(eras.asset, eras.since)
    for name, part in records.groups(by):
        own = eras.group == columns.labels(by).names.index(name)
        yield (
            name,
            replace(totals_of(part), uptime=np.bincount(eras.asset[own], run[own], len(records.assets))),
        )


def _compared(
    records: Records | None,
    names: list[str],
    change: object,
    changed: str | Sequence[str] | None,
    level: float,
) -> BeforeAfter | None:
    if change is None:
        if changed:
            raise InputError("⟦changed⟧ needs the date of the ⟦change⟧.")
        return None
    log = log_of(records, "⟦change⟧")
    account = log.account
    moment = bound_of("change", str(change), account.opened is not None, Zone(), None)[0] or 0.0
    opened = 0.0 if account.opened is not None or not account.window else float(account.window[0])
    clock = moment - opened if account.opened is None else float(account.on_clock(np.array([moment]))[0])
    chosen = dict.fromkeys(_named("⟦changed⟧", changed, names)) if changed else None
    return before_after(
        log, clock, [n for n, name in enumerate(names) if chosen is None or name in chosen], level
    )
