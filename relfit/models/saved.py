"""Finding one fitted model in the JSON that `relfit fit --json` writes."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from relfit.errors import InputError, RelfitError
from relfit.models.family import RateModel, parameter_ranges
from relfit.models.names import build, family_of
from relfit.results import SCHEMA, Json, Note
from relfit.support import checks, limits
from relfit.support.files import PathLike, read_bytes
from relfit.support.words import listed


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
def reading_saved(path: PathLike) -> Iterator[None]:
    """Turn whatever a damaged or foreign document raises into one clear error."""
    try:
        yield
    except RelfitError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise InputError(
            f"{path} is not a saved fit, or is damaged. Save one with: relfit fit FILE --json > saved.json"
        ) from None


def read_saved(
    path: PathLike, group: str | None = None, model: str | None = None, method: str | None = None
) -> SavedFit:
    """The best fit in the file, or the best of those of the given group, model and method."""
    with reading_saved(path):
        analysis = json.loads(read_bytes(path, limits.FILE_BYTES))
        if analysis["schema"] > SCHEMA:
            raise InputError(f"{path} was written by a newer relfit. Upgrade relfit to read it.")
        if "groups" in analysis:
            if group is None:
                raise InputError(f"{path} holds groups. Name one with --group: {listed(analysis['groups'])}.")
            analysis = analysis["groups"][checks.choice("group", group, analysis["groups"])]
        elif group is not None:
            raise InputError(f"{path} has no groups. Leave out --group.")
        fits = analysis.get("fits", [analysis]) + analysis.get("alternatives", [])
        chosen = [fit for fit in fits if model in (None, fit["model"]) and method in (None, fit["method"])]
        if not chosen:
            held = listed(f"{fit['model']} by {fit['method']}" for fit in fits) or "none"
            raise InputError(f"{path} holds no such fit. Its fits are: {held}.")
        entry, data = chosen[0], analysis["data"]
        notes = [Note(str(n["code"]), str(n["text"])) for n in (*analysis["notes"], *entry["notes"])]
        others = {note["text"] for fit in fits if fit is not entry for note in fit["notes"]}
        others -= {note["text"] for note in entry["notes"]}
        kept = tuple(dict.fromkeys(note for note in notes if note.text not in others))
        if (
            not (model or method)
            and (lead := analysis.get("recommended") or entry)["model"] != entry["model"]
        ):
            text = (
                f"These figures are of the file's best simple fit, {entry['model']}. Its findings use "
                f"{lead['model']} instead: choose that with --model {lead['model']}."
            )
            kept = (Note("not-recommended", text), *kept)
        return SavedFit(_model(entry), entry, analysis, str(data["unit"]), str(data["exposure_unit"]), kept)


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
