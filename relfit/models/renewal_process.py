"""The failures of units that are replaced by new ones whenever they fail."""

from collections.abc import Callable

import numpy as np

from relfit.support.arrays import Array

# Damping that keeps a transform from wrapping round: its error is e^−this.
_DAMPING = 16.0


def renewals(spent: Callable[[Array], Array], ages: Array, horizon: float, cells: int) -> tuple[Array, Array]:
    """On equal cells of the horizon, for units of these ages with H as `spent` gives it for a row of times
    each: the expected failures in each cell, and those that follow a failure within 0.5, 1.5, ... cells.

    A life is rounded to whole cells, and the renewal equation is then solved by Fourier transform.
    """
    step, places = horizon / cells, np.arange(cells + 1)
    totals = spent(ages[:, None] + step * places)
    first = -np.diff(np.nan_to_num(np.exp(totals[:, :1] - totals)) + (places == 0) * np.isinf(totals[:, :1]))
    lives = np.diff(-np.expm1(-spent(np.zeros((len(ages), 1)) + step * (places[1:] - 0.5))), prepend=0)
    damping = np.exp(-_DAMPING * places[:-1] / (2 * cells))
    chain = 1 / (1 - np.fft.rfft(lives * damping, 2 * cells))

    def back(transform: Array) -> Array:
        return np.asarray(np.maximum(np.fft.irfft(transform)[:, :cells] / damping, 0))

    return back(np.fft.rfft(first * damping, 2 * cells) * chain), back(chain - 1).cumsum(axis=1)
