"""Finding one fitted model in the JSON that `relfit fit` writes."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from relfit.errors import InputError, RelfitError
from relfit.estimates import Json, Note, distinct
from relfit.models.family import RateModel, parameter_ranges
from relfit.models.names import build, family_of
from relfit.support import checks, limits
from relfit.support.files import PathLike, read_bytes
from relfit.support.words import listed, quoted
from relfit.version import SCHEMA


@dataclass(frozen=True)
class SavedFit:
    model: RateModel
    entry: Json  # the fit's own part of the document
    analysis: Json  # the part that holds it: the whole document, or one group
    unit: str
    exposure_unit: str
    notes: tuple[Note, ...]

    @property
    def repeats(self) -> bool:
        """Whether it is of failures that are repaired and come again."""
        terms = self.analysis["saved_observations"]
        return bool(terms["repeats"] if terms else self.analysis["data"]["kind"] == "events")


@contextmanager
def reading_saved(path: PathLike, what: str = "fit") -> Iterator[None]:
    """Turn whatever a damaged or foreign document raises into one clear error."""
    try:
        yield
    except RelfitError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise InputError(
            f"{path} is not a saved {what}, or is damaged. Save what ⟦json⟧ gives for a {what}."
        ) from None


def read_document(path: PathLike, what: str = "fit") -> Json:
    with reading_saved(path, what):
        document: Json = json.loads(read_bytes(path, limits.FILE_BYTES))
        if document["schema"] > SCHEMA:
            raise InputError(f"{path} was written by a newer relfit. Upgrade relfit to read it.")
    return document


def causes_in(document: Json, path: PathLike, model: str | None, method: str | None) -> list[SavedFit]:
    """Each cause's recommended fit, if the file holds failure modes."""
    with reading_saved(path):
        names = list(document["groups"]) if "causes" in document else []
        if unfitted := [name for name in names if not document["groups"][name]["fits"]]:
            raise InputError(
                f"{path} has no fit for {listed(map(quoted, unfitted))}, so it gives no life under all "
                "causes. Fit again with ⟦model constant⟧ among the models, or name one cause with ⟦group⟧."
            )
    return [fit_in(document, path, name, model, method, recommended=True) for name in names]


def fit_in(
    analysis: Json,
    path: PathLike,
    group: str | None = None,
    model: str | None = None,
    method: str | None = None,
    *,
    recommended: bool = False,
) -> SavedFit:
    """The file's best fit or its `recommended` one; or the best of the given group, model and method."""
    with reading_saved(path):
        opening = [_one_cause(group)] if "causes" in analysis and group is not None else []
        if "groups" in analysis:
            if group is None:
                raise InputError(f"{path} holds groups. Name one with ⟦group⟧: {listed(analysis['groups'])}.")
            analysis = analysis["groups"][checks.choice("group", group, analysis["groups"])]
        elif group is not None:
            raise InputError(f"{path} has no groups. Leave out ⟦group⟧.")
        lead, composites = analysis.get("recommended"), analysis.get("alternatives", [])
        if recommended and lead and not (model or method):
            model, method = lead["model"], lead["method"]
        fits = analysis.get("fits", [analysis]) + composites
        chosen = [fit for fit in fits if model in (None, fit["model"]) and method in (None, fit["method"])]
        if not chosen:
            held = listed(f"{fit['model']} by {fit['method']}" for fit in fits) or "none"
            raise InputError(f"{path} holds no such fit. Its fits are: {held}.")
        entry, data = chosen[0], analysis["data"]
        others = {note["text"] for fit in fits for note in fit["notes"]}
        # What was said of the ranking of the simple fits does not hold for a composite.
        ranking = ("poor-fit", "models-disagree") if entry in composites else ()
        shared = [n for n in analysis["notes"] if n["text"] not in others and n["code"] not in ranking]
        if lead and not (model or method) and lead["model"] != entry["model"]:
            text = (
                f"These figures are of the file's first fit, {entry['model']}. Its findings use "
                f"{lead['model']} instead: choose that with ⟦model {lead['model']}⟧."
            )
            opening.append(Note("not-recommended", text))
        own = [n for n in analysis["notes"] if n in entry["notes"] or n in shared] + entry["notes"]
        kept = distinct([*opening, *(Note(str(n["code"]), str(n["text"])) for n in own)])
        return SavedFit(_model(entry), entry, analysis, str(data["unit"]), str(data["exposure_unit"]), kept)


def _one_cause(name: str) -> Note:
    text = (
        f"These figures are for the cause {quoted(name)} alone, as if nothing else made a unit fail. A whole "
        "unit lives shorter, and replacing it saves less: for that, leave out ⟦group⟧."
    )
    return Note("one-cause", text)


def _model(entry: Json) -> RateModel:
    family = family_of(entry["model"])
    shown = {name: float(entry["parameters"][name]["value"]) for name in parameter_ranges(family)}
    exact = family._from_values(entry["saved"]["values"])
    if any(not math.isclose(shown[name], value, rel_tol=1e-9) for name, value in exact.parameters.items()):
        raise InputError(
            "The parameters of this saved fit were edited, so its intervals no longer hold. Save it again, "
            f"or give the values directly: relfit predict {family.name} NAME=VALUE ..."
        )
    # A base may have overflowed on display, and a bound may be infinite. The others must be in their ranges.
    exempt = [name for name, allowed in parameter_ranges(family).items() if allowed.base]
    build(family.name, shown | dict.fromkeys([*exempt, *entry["saved"]["on_bound"]], 1.0))
    return exact
