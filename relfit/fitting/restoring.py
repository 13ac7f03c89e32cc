"""What a saved fit keeps so that it gives the same intervals later, and those intervals from it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from relfit.errors import InputError
from relfit.estimates import Json
from relfit.fitting.covariates.effects import Effects
from relfit.fitting.intervals.methods import Delta, ExactRate, uncertainty_of
from relfit.fitting.intervals.uncertainty import Uncertainty
from relfit.fitting.solve import starts
from relfit.fitting.solve.coordinates import Coordinates, Solution
from relfit.models.composites import suffixed
from relfit.models.rates import ConstantRate
from relfit.models.saved import SavedFit
from relfit.models.scaled import all_causes
from relfit.records.observations import Observations
from relfit.stats.sample import Sample

_MOST_TERMS = 3_000
_TERMS = ("entry", "leave", "size", "ages", "counts", "lower", "upper", "ranged")


def saved_solution(solution: Solution) -> Json:
    return {
        "values": solution.model._values,
        "sizes": solution.coordinates.sizes,
        "covariance": solution.covariance,
        "on_bound": solution.on_bound,
        "dof": solution.dof,
        "held": solution.coordinates.held,
        **({"sample": solution.sample.saved()} if solution.sample else {}),
    }


def saved_observations(seen: Observations) -> Json | None:
    if len(seen) > 200 * _MOST_TERMS or len(seen.merged) > _MOST_TERMS:
        return None
    return {name: getattr(seen.merged, name) for name in _TERMS} | {"repeats": seen.repeats}


def restored(saved: SavedFit, level: float) -> Uncertainty:
    """The fit's own intervals if the file kept its observations, and otherwise those of the delta method."""
    kept, terms = saved.entry["saved"], saved.analysis["saved_observations"]
    sizes = {name: float(size) for name, size in kept["sizes"].items()}
    held = {name: saved.model.parameters[name] for name in kept.get("held", ())}
    coordinates = Coordinates(type(saved.model), sizes, held)
    covariance = np.array(kept["covariance"], float).reshape(len(coordinates.names), -1)
    sample = Sample.restored(kept["sample"], len(covariance)) if saved.entry["method"] == "bayes" else None
    solution = Solution(
        saved.model, coordinates, covariance, tuple(kept["on_bound"]), dof=kept["dof"], sample=sample
    )
    if saved.entry["method"] != "mle" or solution.dof:
        return uncertainty_of(solution, level, None)
    if terms is None:
        data = saved.analysis["data"]
        if isinstance(saved.model, ConstantRate) and saved.entry["intervals"] == ExactRate.method:
            return ExactRate(solution, level, float(data["failures"]), float(data["exposure"]))
        return uncertainty_of(solution, level, None)
    arrays: Json = {name: np.array(terms[name], float) for name in _TERMS}
    seen = Observations(**arrays, repeats=bool(terms["repeats"]))
    with np.errstate(all="ignore"):
        ridge = starts.likelihood_ridge(coordinates, seen.thinned(starts.SEARCH_ROWS), seen.oldest)
    return uncertainty_of(replace(solution, ridge=tuple(ridge)), level, seen)


def restored_effects(saved: SavedFit) -> Effects:
    if not (regression := saved.entry.get("regression")):
        raise InputError(
            "This fit has no regression, so ⟦given⟧ has nothing to act on. Fit again with ⟦covariate⟧, and "
            "save that."
        )
    return Effects.restored(type(saved.model), regression["saved"])


def under_all(parts: Sequence[Solution], level: float) -> Uncertainty:
    """Of the life under several causes, whose fits are independent."""
    families, sizes, held = [type(part.model) for part in parts], dict[str, float](), dict[str, float]()
    for part, (_, suffix) in zip(parts, suffixed(families), strict=True):
        sizes |= {name + suffix: size for name, size in part.coordinates.sizes.items()}
        held |= {name + suffix: value for name, value in part.coordinates.held.items()}
    coordinates, point = (
        Coordinates(all_causes(families), sizes, held),
        np.concatenate([part.point for part in parts]),
    )
    covariance = scipy.linalg.block_diag(*(part.covariance for part in parts))
    return Delta(
        Solution(coordinates.model(point), coordinates, covariance, coordinates.on_bound(point)), level
    )
