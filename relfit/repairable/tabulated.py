"""The limits and moments of many beliefs at once, read from tables of their densities.

A belief's own methods integrate and solve adaptively, which takes milliseconds each. These tables agree with
them to a ten-thousandth of a standard deviation.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from relfit.stats.gamma import Gammas
from relfit.support.arrays import Array

# Between nodes, which lie at centre + width·sinh(u): close at the peak, and far apart in the tails.
_STEP = 0.09


class Densities:
    """A row for each belief: the density of a mixture of parts, whose modes and widths are given."""

    def __init__(self, density: Callable[[Array], Array], modes: Array, widths: Array, tails: Array) -> None:
        """`tails` is the least shape of each part, which decides how slowly its density dies away."""
        rows, narrowest = np.arange(len(modes)), widths.argmin(axis=1)
        self.centre, self.width = modes[rows, narrowest, None], np.minimum(widths[rows, narrowest, None], 1.0)
        reach = (np.abs(modes - self.centre) + 6 * widths + 18 / tails) / self.width
        self.half = int(np.arcsinh(reach.max()) / _STEP) + 2
        u = _STEP * np.arange(-self.half, self.half + 1)
        self.x = self.centre + self.width * np.sinh(u)
        mass = density(self.x) * np.cosh(u)
        self.mass = mass / mass.sum(axis=1, keepdims=True)

    def mean(self, values: Array) -> Array:
        return np.asarray((self.mass * values).sum(axis=1))

    def _running(self, mass: Array) -> Array:
        """The integral up to each node: the trapezoid rule with Euler and Maclaurin's correction."""
        padded = np.pad(mass, ((0, 0), (2, 2)))
        near, far = padded[:, 3:-1] - padded[:, 1:-3], padded[:, 4:] - padded[:, :-4]
        return np.asarray(np.cumsum(mass, axis=1) - mass / 2 - (82 * near - 11 * far) / 1440)

    def _between(self, running: Array, mass: Array, place: Array) -> Array:
        """Hermite's cubic, at a place that counts nodes."""
        rows, left = np.arange(len(place)), np.clip(place.astype(int), 0, 2 * self.half - 1)
        t, rise = np.clip(place - left, 0, 1), running[rows, left + 1] - running[rows, left]
        bend = (1 - t) * (mass[rows, left] - rise) - t * (mass[rows, left + 1] - rise)
        return np.asarray(running[rows, left] + t * rise + t * (1 - t) * bend)

    def below(self, x: Array, values: Array | float = 1.0) -> Array:
        """The integral of the values times the density, up to each row's x."""
        place, mass = (
            np.arcsinh((x - self.centre[:, 0]) / self.width[:, 0]) / _STEP + self.half,
            self.mass * values,
        )
        return self._between(self._running(mass), mass, np.clip(place, 0, 2 * self.half))

    def quantile(self, p: float) -> Array:
        running = self._running(self.mass)
        place = (running >= p).argmax(axis=1) - 0.5
        for step in 0.5 ** np.arange(2, 24):
            place = place + step * np.sign(p - self._between(running, self.mass, place))
        return np.asarray(self.centre[:, 0] + self.width[:, 0] * np.sinh((place - self.half) * _STEP))


def stacked(mixtures: Sequence[Gammas]) -> Array:
    """Shapes, log rates and weights, each with a row for a mixture. Short rows are filled without weight."""
    table = np.zeros((3, len(mixtures), max(len(mixture.weight) for mixture in mixtures)))
    for row, mixture in enumerate(mixtures):
        size = len(mixture.weight)
        table[:, row, :size] = mixture.shape, mixture.rate, mixture.weight
        table[:2, row, size:] = table[:2, row, :1]
    table[1] = np.log(table[1])
    return table


def log_rates(mixtures: Array) -> Densities:
    shape, log_rate, weight = mixtures

    def density(x: Array) -> Array:
        y = np.minimum(x[:, :, None] + log_rate[:, None], 700)
        logs = shape[:, None] * y - np.exp(y) - special.gammaln(shape)[:, None]
        return np.asarray(np.einsum("rnk,rk->rn", np.exp(logs), weight))

    return Densities(density, np.log(shape) - log_rate, shape**-0.5, shape)


def log_odds(failure: Array, repair: Array) -> Densities:
    """Of availability. For each pair of gammas it is a shifted log-odds of a beta variable."""
    pairs = failure.shape[2], repair.shape[2]
    (a, log_up, weight), (b, log_down, share) = (
        np.repeat(failure, pairs[1], axis=2),
        np.tile(repair, pairs[0]),
    )
    kept = (weight * share).max(axis=0) > 1e-8
    a, b, shift, weight = (table[:, kept] for table in (a, b, log_up - log_down, weight * share))

    def density(x: Array) -> Array:
        total, log_beta = np.zeros(x.shape), special.betaln(a, b)
        for k in range(a.shape[1]):
            y = x - shift[:, k, None]
            softplus = np.maximum(y, 0) + np.log1p(np.exp(-np.abs(y)))
            total += weight[:, k, None] * np.exp(
                b[:, k, None] * (y - softplus) - a[:, k, None] * softplus - log_beta[:, k, None]
            )
        return total

    return Densities(density, shift + np.log(b / a), np.sqrt(1 / a + 1 / b), np.minimum(a, b))
