"""A regression's figures for a DataFrame of units."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from relfit.errors import InputError
from relfit.fitting.covariates.regression import Regression
from relfit.regression.design import Number
from relfit.support.words import squeezed

if TYPE_CHECKING:
    import pandas as pd


def predictions(regression: Regression, units: "pd.DataFrame", ages: Sequence[float]) -> "pd.DataFrame":
    """The units' own index and columns are kept. `outside` marks those with a number beyond the data."""
    import pandas as pd

    if not isinstance(units, pd.DataFrame):
        raise InputError("Pass the units as a DataFrame with a column for each covariate.")
    design = regression.effects.design
    wanted = {squeezed(term.name) for term in design.terms}
    columns = design.columns_of(
        {str(name): units[name].tolist() for name in units if squeezed(str(name)) in wanted}
    )
    outside = np.any(
        [
            np.zeros(len(units)),
            *(term.outside(columns[term.name]) for term in design.terms if isinstance(term, Number)),
        ],
        axis=0,
    )
    each, at = np.repeat(np.arange(len(units)), len(ages)), np.tile(np.array(ages, float), len(units))
    rate, reliability = regression.effects.curves(
        design.rows(columns, len(units))[each], at, regression.level
    )
    found = {"age": at}
    for name, own in (("reliability", reliability), ("rate", rate)):
        found |= {name: own.value, f"{name}_lower": own.lower, f"{name}_upper": own.upper}
    found["outside"] = outside[each]
    return units.iloc[each].rename(columns={name: f"{name}_given" for name in found}).assign(**found)
