"""A prior for a life as it is stated: ranges of parameters, or a saved fit and what that is worth."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

from relfit.errors import InputError
from relfit.estimates import Fields, Json, Note
from relfit.models.family import RateModel, parameter_ranges
from relfit.models.names import family_of
from relfit.models.saved import fit_in, read_document, reading_saved
from relfit.models.scaled import Adjusted
from relfit.records.account import Account
from relfit.results import Result
from relfit.support import checks, units
from relfit.support.words import listed, number, plain, quoted, squeezed, suggestion

# Without a model, ranges are for the first of these that has all their parameters.
_BY_PARAMETERS = (
    *("weibull", "constant", "lognormal", "gompertz", "linear", "exponential"),
    *("limited-weibull", "shifted-weibull", "weibull+weibull", "mixed-weibull"),
)
# What was doubted of a saved fit, and is then doubtful in any fit that starts from it.
_INHERITED = ("no-survivors", "survivor-ages-assumed", "poor-fit", "records-disagree", "negative-rate")
_FORMS = "ranges, as in ⟦prior shape=1.5..3⟧ ⟦prior scale=2000..50000⟧, or a saved fit with ⟦worth N⟧"


class Bounds(Fields):
    """A 95% range. Only an age may have a unit."""

    lower: float
    upper: float
    unit: str = ""


class Ranges(Fields):
    """By the name of a parameter, or of a covariate's ratio."""

    ranges: dict[str, Bounds]

    def families(self, named: Sequence[type[RateModel]], covariates: Sequence[str]) -> list[type[RateModel]]:
        """Those that were named, or else the one that has these parameters."""
        columns = {squeezed(name.removesuffix(":category")) for name in covariates}
        own = [name for name in self.ranges if squeezed(name.partition("=")[0]) not in columns]
        usual = list(map(family_of, _BY_PARAMETERS))
        known = dict.fromkeys(name for family in named or usual for name in parameter_ranges(family))
        for name in (name for name in own if name not in known):
            whose = f" of {listed(family.name for family in named)}" * bool(named)
            raise InputError(
                f"⟦prior⟧ names {quoted(name)}, which is no parameter{whose}. {suggestion(name, known)} A "
                "ratio, as in ⟦prior duty=heavy=1..3⟧, needs its ⟦covariate⟧."
            )
        for family in (family for family in named if own and not set(own) & set(parameter_ranges(family))):
            raise InputError(
                f"⟦prior⟧ names no parameter of the {family.name} model, which has "
                f"{listed(parameter_ranges(family))}. Give a range for one, or leave out that ⟦model⟧."
            )
        if found := list(named) or [f for f in usual if set(own) <= set(parameter_ranges(f))][:1]:
            return found
        raise InputError(f"No one model has {listed(own)}. Name the models with ⟦model⟧.")


class Borrowed(Fields):
    """A saved fit. Our rate is its rate times a factor, which is Gamma(worth, worth) about `factor`."""

    source: str
    model: str
    parameters: list[float]  # its `_values`
    factor: float
    time_ratio: float  # how many of the model's time units make one `unit`
    unit: str
    per_km: bool
    axis: str
    failures: float | None
    oldest: float
    doubts: dict[str, str]
    worth: float

    def pace(self, account: Account) -> float:
        """How many of its time units make one of the records'."""
        if (factor := units.factor(account.unit, self.unit)) is None:
            way = (
                "Name the records' unit with ⟦unit⟧."
                if account.unit == units.UNKNOWN
                else "Save that fit again with ⟦unit⟧."
                if self.unit == units.UNKNOWN
                else "Put both in one unit, or state the prior as ranges."
            )
            raise InputError(
                f"The prior {self.source} counts {units.plural(self.unit)} and these records count "
                f"{units.plural(account.unit)}, which cannot be converted. {way}"
            )
        return factor

    def applied(self, account: Account) -> tuple[type[RateModel], dict[str, float]]:
        """The family whose one free parameter is the factor, and the values of the others."""
        if self.per_km != (account.per == "km"):
            raise InputError(
                f"Of {self.source} and these records, one counts failures for each km and the other for each "
                "asset. Read both with lengths, or both without."
            )
        if self.axis != account.axis and self.model != "constant":
            raise InputError(
                f"Of {self.source} and these records, one goes by age and the other by the calendar. Give "
                "both their installation dates, or save that fit with ⟦model constant⟧."
            )
        held = family_of(self.model)._from_values(self.parameters).parameters
        return family_of(f"adjusted-{self.model}"), {
            "time_ratio": self.time_ratio * self.pace(account),
            **held,
        }

    def notes(self, account: Account, oldest: float) -> list[Note]:
        notes = [Note(code, f"Of the prior, {self.source}: {text}") for code, text in self.doubts.items()]
        if self.unit == units.UNKNOWN:
            text = (
                f"Neither {self.source} nor the records name their unit of time, so it is taken as the same."
            )
            notes.append(Note("unit-assumed", text))
        if self.failures is not None and self.worth > self.failures:
            text = (
                f"⟦worth {self.worth:g}⟧ counts {self.source} for more than the {plain(self.failures)} "
                "failures behind it, so the intervals are too narrow. Give less."
            )
            notes.append(Note("interval-doubtful", text))
        if oldest > 1.05 * (reach := self.oldest / self.pace(account)) and self.model != "constant":
            text = (
                f"The records behind {self.source} end at age {number(reach)}, and these reach "
                f"{number(oldest)} {units.plural(account.unit)}. In between, the rate's shape is the "
                "formula's."
            )
            notes.append(Note("extrapolated", text))
        return notes


LifePrior: TypeAlias = Ranges | Borrowed


def restored_prior(stored: Json) -> LifePrior:
    return Ranges.from_json(stored) if "ranges" in stored else Borrowed.from_json(stored)


def _is_saved(path: object) -> bool:
    """Whether a file opens as our own JSON does."""
    if isinstance(path, str | os.PathLike):
        with suppress(OSError, ValueError), open(path, "rb") as file:
            opening = file.read(200)
            return bool(re.search(r'\{\s*"schema"', opening.decode(json.detect_encoding(opening), "ignore")))
    return False


def declined(prior: object) -> bool:
    """Whether it is the word by which a kept prior is put aside."""
    return isinstance(prior, str | list) and prior in ("none", ["none"])


def is_life_prior(prior: object) -> bool:
    """As against one for availability."""
    if isinstance(prior, Ranges | Borrowed | Result):
        return True
    if isinstance(prior, Mapping):
        return not {"mtbf", "mttr"} & {str(name).lower() for name in prior}
    items = prior if isinstance(prior, list | tuple) else [prior]
    return any(
        _is_saved(item) or (isinstance(item, str) and re.search(r"=[^/\\]*\.\.", item)) for item in items
    )


def _bounds(name: str, given: Any) -> Bounds:
    ends = given.split("..") if isinstance(given, str) else checks.several(given)
    if len(ends) != 2:
        raise InputError(
            f"⟦prior⟧ needs a range for {quoted(name)}, such as {name}=1.5..3, within which you are 95% sure "
            f"that it lies; not {quoted(given)}. For a value that is known, use ⟦fix⟧."
        )
    (lower, first), (upper, unit) = (
        units.quantity(f"Each end of the prior for {quoted(name)}", e) for e in ends
    )
    if first and first != unit:
        if (factor := units.factor(first, unit or first)) is None:
            raise InputError(f"The prior for {quoted(name)} mixes {first} and {unit}. Give one unit.")
        lower, unit = lower * factor, unit or first
    if not lower < upper:
        raise InputError(
            f"The prior for {quoted(name)} runs from {lower:g} to {upper:g}. Give the lower end first and a "
            "higher one after it; or, for a value that is known, use ⟦fix⟧."
        )
    return Bounds(lower, upper, unit)


def _ranges(prior: Any) -> Ranges:
    if isinstance(prior, Mapping):
        pairs = [(str(name), given) for name, given in prior.items()]
    else:
        texts = (
            part
            for text in checks.several(prior)
            for part in re.split(r"(?<=\w),(?=[^,=]*[^\W\d][^,]*=)", str(text))
        )
        pairs = [(name.strip(), given) for name, _, given in (text.rpartition("=") for text in texts)]
    names = [name for name, _ in pairs]
    for name, given in pairs:
        if not name:
            cause = "is not a saved fit" if os.path.exists(given) else "is neither a range nor a file"
            raise InputError(f"⟦prior⟧ {quoted(given)} {cause}. A fit takes {_FORMS}.")
        if name.lower() in ("mtbf", "mttr"):
            raise InputError(
                f"A prior for {name} is for `relfit availability`. A fit takes {_FORMS}; for a constant "
                "rate, ⟦prior rate=LOW..HIGH⟧."
            )
        if names.count(name) > 1:
            raise InputError(f"⟦prior⟧ gives {quoted(name)} twice. Keep one.")
    return Ranges({name: _bounds(name, given) for name, given in pairs})


def _borrowed(source: Any, worth: object, model: str | None) -> Borrowed:
    name = "the fit given" if isinstance(source, Result) else os.path.basename(source)
    document = source.to_dict() if isinstance(source, Result) else read_document(source)
    if "groups" in document and "histogram" not in document:
        raise InputError(
            f"{name} holds groups, and a prior is one fit. Save the fit of one group, chosen with ⟦where⟧."
        )
    if not {"fits", "saved"} & set(document):
        raise InputError(
            f"{name} is another command's result, and holds no fit. Save what ⟦json⟧ gives for a fit."
        )
    if worth is None:
        raise InputError(
            f"Say how many of your own failures {name} is worth, as in ⟦worth 2⟧. With 2, your rate may "
            "well be an eighth to three times its rate; with 10, half to 1.7 times."
        )
    saved = fit_in(document, name, model=model, recommended=True)
    with reading_saved(name):
        data, life, factor, ratio = saved.analysis["data"], saved.model, 1.0, 1.0
        if isinstance(life, Adjusted):
            factor, ratio, life = life.factor, life.time_ratio, life.parts[0]
        if not 0 < saved.model.cumulative_hazard(float(data["oldest_age"])) < float("inf"):
            raise InputError(
                f"{name} is of records without failures, so it expects none. State ranges instead."
            )
        doubts = {note.code: note.text for note in saved.notes if note.code in _INHERITED}
        if saved.entry.get("regression"):
            doubts["covariates-unused"] = "its curve for all units pooled is used, whatever their covariates."
        return Borrowed(
            name,
            life.name,
            life._values.tolist(),
            float(factor),
            float(ratio),
            saved.unit,
            per_km=saved.exposure_unit.startswith("km"),
            axis=str(data["axis"]),
            failures=None if saved.entry["method"] == "bayes" else data["failures"],
            oldest=float(data["oldest_age"]),
            doubts=doubts,
            worth=checks.worth(worth),
        )


def life_prior(prior: Any, worth: object = None, model: str | None = None) -> LifePrior:
    """From texts, a dict of ranges, a fit or its file. `model` chooses among a file's fits."""
    if isinstance(prior, Borrowed):
        return prior if worth is None else replace(prior, worth=checks.worth(worth))
    items = [prior] if isinstance(prior, Mapping) else checks.several(prior)
    if any(isinstance(item, Result) or _is_saved(item) for item in items):
        if len(items) > 1:
            raise InputError("A saved fit is a whole prior. Give it alone, or give only ranges.")
        return _borrowed(items[0], worth, model)
    ranges = prior if isinstance(prior, Ranges) else _ranges(prior)
    if worth is not None:
        raise InputError(
            "⟦worth⟧ goes with a saved fit. A range says by its width how sure it is, so leave it out."
        )
    return ranges
