"""Whether a model's life figures agree with the curve that the records give by themselves."""

from collections.abc import Iterable

from relfit.estimates import Note
from relfit.models.lifetime import Lifetime, Remaining
from relfit.records.curves import Curve
from relfit.support.words import number

# Several ages are looked at, and only a plain contradiction should silence a model.
_LEVEL = 0.99


def contradiction_notes(model: Lifetime, curve: Curve, ages: Iterable[float], unit: str) -> list[Note]:
    """A note if, at one of the ages, the share that the model has failed is outside the curve's limits."""
    life = Remaining(model, curve.first)
    for age in sorted({min(age, float(curve.ages[-1])) for age in ages if age > curve.first}):
        claimed, (lower, upper) = life.risk(age - curve.first), curve.failed_limits(age, _LEVEL)
        if claimed < lower or claimed > upper:
            text = (
                f"The model has {number(100 * claimed, 2)}% failed by age {number(age)} {unit}, where the "
                f"records themselves ({curve.name}) allow {number(100 * lower, 2)}% to "
                f"{number(100 * upper, 2)}%. Do not plan with its life figures."
            )
            return [Note("records-disagree", text)]
    return []
