"""Assets that fail again and again: Poisson failures with mean Z·W·μ.

μ is what like assets do (`prior_mean`), W the course of all of them together (`course`), and Z the asset's
own gamma belief (`memory`). They are fitted in that order, each given those before.
"""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse

from relfit.forecasting.course import course_of
from relfit.forecasting.gaps import unrecorded
from relfit.forecasting.memory import Memory, memories
from relfit.forecasting.periods import Periods, Watches
from relfit.forecasting.prior_mean import prior_mean
from relfit.forecasting.projection import Description, Projection
from relfit.forecasting.terms import Terms, Traits, indicators
from relfit.records.exposure import Exposure
from relfit.results import Estimate, Note
from relfit.stats.counts import count_estimate, ratio_estimate
from relfit.support.arrays import Array
from relfit.support.process_wide import quiet_and_repeatable
from relfit.support.words import listed, quoted

_NEWEST = 0.1  # the share of the network that shows what a new asset is like
# Words in the header of a column that is often filled in or changed after a failure.
_AFTERWARDS = re.compile(
    r"condition|score|grade|rating|risk|health|status|state|lined|lining|rehab|repair|renew|replac|"
    r"break|burst|fail|leak|inspect|remaining|priority|anode|cathodic|zustand|stan\b",
    re.IGNORECASE,
)
_STRONG = 3.0


class Repeated(Projection):
    def __init__(self, exposure: Exposure, periods: Periods, traits: Traits) -> None:
        assert exposure.serving is not None
        self.exposure, self.periods, self.serving = exposure, periods, np.flatnonzero(exposure.serving)
        self.size = exposure.size[self.serving]
        self.copies = np.ones(len(exposure)) if traits.by_length else np.maximum(exposure.size, 1)
        with quiet_and_repeatable(), np.errstate(all="ignore"):
            terms = self.terms = Terms(exposure, traits)
            watches = Watches.of(exposure, periods, terms.kind)
            prior = self.prior = prior_mean(terms, watches, periods, self.copies)
            own, spans = prior.shape * self.copies, prior.spans[:, : periods.past]
            rates = prior.rate * (own + terms.failures) / (own + prior.past)
            offsets = (watches.in_service(rates, terms.kinds) * spans).sum(axis=0)
            counts = np.bincount(watches.period_of, watches.count, periods.past)
            self.unrecorded = unrecorded(periods, counts, offsets)
            # A part of a year has only some of the seasons, which would pass for a swing.
            short = (np.arange(periods.past) == 0) & (periods.per == "year") & (periods.past > 3)
            apart = (self.unrecorded | (short & (periods.edges[1] < 0.95 * periods.ahead[1]))) & (offsets > 0)
            self.course = course_of(periods, counts, offsets * ~apart)
            self.course.level[: periods.past][apart] = (counts[apart] + 0.5) / offsets[apart]
            self.table = prior.spans * self.course.level
            self.memories = memories(
                watches, prior.rate, self.table[:, : periods.past], self.copies, prior.shape
            )
            self.watches = watches
            self._look_ahead(watches)

    def _look_ahead(self, watches: Watches) -> None:
        """Over the plausible memories, each asset's sums of what the forecast's means and variances need."""
        now, past = self.serving, self.table[:, : self.periods.past]
        rate, back = self.prior.rate[now], np.arange(self.periods.past, 0, -1)
        whole = rate * watches.total(past)[now]
        self._usual = whole / (watches.last - watches.first)[now]
        self._sums = {
            w: (watches.failures(w**back)[now], rate * watches.total(past * w**back)[now])
            for w in {1.0, *(settings.memory for settings, _ in self.memories)}
        }
        # Of the frailty's relative variance, the part that would remain if assets never changed.
        self._lasting = sum(weight / self._belief(settings, 1.0, 0)[0] for settings, weight in self.memories)
        self.mean, passing, bursts = np.zeros((3, len(now)))
        for mean, change, burst in self._coming():
            self.mean += mean
            passing += mean * np.sqrt(change)
            bursts += mean**2 * burst
        self._own = passing**2 * self._persistence() + bursts

    def _belief(self, settings: Memory, memory: float, ahead: int) -> tuple[Array, Array]:
        failures, means = self._sums[memory]
        return settings.belief(
            memory**ahead * failures, memory**ahead * means, self._usual, self.copies[self.serving]
        )

    def _prior_mean(self, ahead: int) -> Array:
        kind, period = self.terms.kind[self.serving], self.periods.past + ahead
        return np.asarray(self.prior.rate[self.serving] * self.table[kind, period])

    def _coming(self) -> Iterator[tuple[Array, Array, Array]]:
        """For each period: the means, and the relative variances from an asset's changing and its bursts."""
        for ahead in range(self.periods.horizon):
            factor, square, bursts = np.zeros((3, len(self.serving)))
            for settings, weight in self.memories:
                a, g = self._belief(settings, settings.memory, ahead)
                second = weight * a * (a + 1) / g**2
                factor += weight * a / g
                square += second
                bursts += settings.bursts * second
            change = np.maximum(square / factor**2 - 1 - self._lasting, 0)
            yield factor * self._prior_mean(ahead), change, bursts / factor**2 / self.copies[self.serving]

    def _persistence(self) -> Array:
        """The mean correlation of an asset's changes between two periods of the horizon."""
        settings, horizon = self.memories[0][0], self.periods.horizon
        w, now = self._typical("memory"), self._belief(settings, settings.memory, 0)[1]
        prior = settings.shape * self.copies[self.serving]
        later = sum(
            (horizon - lag) * w**lag * now / (prior + w**lag * (now - prior)) for lag in range(1, horizon)
        )
        return np.asarray((horizon + 2 * later) / horizon**2)

    def _typical(self, setting: str) -> float:
        return float(sum(weight * getattr(settings, setting) for settings, weight in self.memories))

    def _slopes(self, time: float) -> Any:
        """How each asset's ln forecast moves with the coefficients, less what its own record takes up."""
        now, prior = self.serving, self.prior
        free = prior.shape * self.copies[now] / (prior.shape * self.copies[now] + prior.past[now])
        drifts = indicators(self.terms.kind[now], self.terms.kinds, time - (1 - free) * prior.past_time[now])
        return sparse.hstack([sparse.diags_array(free) @ self.terms.matrix[now], drifts], format="csr")

    def _excess(self, members: Any, mean: Array, own: Array, slopes: Any, shared: Array) -> Array:
        """The relative variance beyond Poisson's of each sum of assets, in a row of `members`.

        The course's variance is that of the total. So a part adds only what the total does not have: the
        doubt about its level beyond the total's 1/N, and its own swings as far as they cancel in the total.
        """
        sums, moves = np.maximum(members @ mean, 1e-150), members @ (sparse.diags_array(mean) @ slopes)
        doubt = np.concatenate(
            [
                (rows * (rows @ self.prior.covariance)).sum(axis=1)
                for rows in (moves[first : first + 20_000] for first in range(0, len(sums), 20_000))
            ]
        )
        lasting = (doubt + members @ (mean**2 * self._lasting)) / sums**2 - 1 / (
            self.terms.failures.sum() + 0.5
        )
        swings, everyone = members @ own, max(own.sum(), 1e-150)
        if (several := 1 - ((own / everyone) ** 2).sum()) > 0.05:
            swings = swings * np.maximum(1 - swings / everyone, 0) / several
        return np.asarray((1 + shared) * (1 + np.maximum(lasting, 0) + swings / sums**2) - 1)

    def _over_horizon(self, members: Any) -> Array:
        spans = self.table[:, self.periods.past :].sum(axis=0)
        weights = spans / spans.sum()
        slopes = self._slopes(float(weights @ self.periods.times[self.periods.past :]))
        return self._excess(members, self.mean, self._own, slopes, weights @ self.course.covariance @ weights)

    def each(self, level: float) -> tuple[Estimate, Array]:
        with quiet_and_repeatable():
            excess = np.maximum(self._over_horizon(sparse.eye_array(len(self.mean), format="csr")), 1e-9)
        return count_estimate(self.mean, excess, level), -np.expm1(-np.log1p(excess * self.mean) / excess)

    def parts(self, codes: Array, count: int, level: float) -> Estimate:
        members, means, excesses = indicators(codes, count).T.tocsr(), [], []
        with quiet_and_repeatable():
            for ahead, (mean, change, bursts) in enumerate(self._coming()):
                slopes, shared = (
                    self._slopes(self.periods.times[self.periods.past + ahead]),
                    self.course.covariance[ahead, ahead],
                )
                means.append(members @ mean)
                excesses.append(self._excess(members, mean, mean**2 * (change + bursts), slopes, shared))
            excesses.append(self._over_horizon(members))
        return count_estimate(
            np.column_stack([*means, members @ self.mean]), np.column_stack(excesses), level
        )

    def rates_now(self, members: Any) -> tuple[Array, Array]:
        """The failures that each sum of assets is heading for in the next period, and the relative variance
        of that figure itself: without chance, and without the period's own swing and bursts.
        """
        mean, change, _ = next(self._coming())
        level = max(self.course.covariance[0, 0] - self.course.swing, 1 / (self.terms.failures.sum() + 0.5))
        with quiet_and_repeatable():
            slopes = self._slopes(self.periods.times[self.periods.past])
            return members @ mean, self._excess(members, mean, mean**2 * change, slopes, np.array(level))

    def rates_then(self, asset: int) -> tuple[Array, Array]:
        """One asset's expected failures in each past period, as believed then, and that variance."""
        watches, past, own = self.watches, self.periods.past, self.watches.asset_of == asset
        shares = watches.shares(np.array([asset]))[:, 0]
        means = np.where(
            shares > 1e-6, self.prior.rate[asset] * self.table[self.terms.kind[asset], :past], np.nan
        )
        seen = np.column_stack(
            [np.bincount(watches.period_of[own], watches.count[own], past), np.nan_to_num(means * shares)]
        )
        usual = seen[:, 1].sum() / shares.sum()
        factor, square = np.zeros((2, past))
        remembered = cache(
            lambda w: np.array(list(itertools.accumulate(seen, lambda sums, row: w * sums + row))).T
        )
        for settings, weight in self.memories:
            failures, expected = remembered(settings.memory)
            a, g = settings.belief(failures, expected, usual, self.copies[asset])
            factor += weight * a / g
            square += weight * a * (a + 1) / g**2
        return means * factor, (square / factor**2 - 1) * (len(self.exposure) > 1) + self.course.doubt

    def as_new(self) -> Array:
        """Of the same size, of the make of the newest assets, and with no history."""
        now, columns = self.serving, self.terms.make
        make = np.exp(self.terms.matrix[now][:, columns] @ self.prior.coefficients[columns])
        ahead = make * self.table[:, self.periods.past :].sum(axis=1)[self.terms.kind[now]]
        origin = self.exposure.origin[now]
        newest = origin >= np.quantile(origin, 1 - _NEWEST, weights=self.size, method="inverted_cdf")
        return np.asarray(self.prior.rate[now] / make * np.average(ahead[newest], weights=self.size[newest]))

    @cached_property
    def _log_ratios(self) -> dict[str, Estimate]:
        prior, course = self.prior, self.course
        with quiet_and_repeatable():
            found = {
                name: Estimate(float(c @ prior.coefficients), math.sqrt(max(c @ prior.covariance @ c, 0)))
                for name, c in self.terms.contrasts(prior.past + 1e-12).items()
            }
        span = self.periods.ahead[1] / self.periods.now
        found["drift"] = Estimate(course.drift.value * span, course.drift.stderr * span)
        return found | ({"season": course.season} if course.season else {})

    def effects(self, level: float) -> dict[str, Estimate]:
        return {name: ratio_estimate(log.value, log.stderr, level) for name, log in self._log_ratios.items()}

    @property
    def references(self) -> Mapping[str, str]:
        return self.terms.references

    def description(self) -> Description:
        terms = list(dict.fromkeys(name.partition("=")[0] for name in self._log_ratios))
        swing = self.course.swing
        if len(self.exposure) == 1:
            return Description(terms, math.nan, 1 - self.course.gain, swing)
        spread = math.exp(-sum(weight * math.log(settings.shape) for settings, weight in self.memories) / 2)
        return Description(terms, spread, self._typical("memory"), swing, self._typical("bursts"))

    def notes(self) -> list[Note]:
        notes, traits = [], self.terms.traits
        if self.unrecorded.any():
            turns = np.flatnonzero(np.diff(np.concatenate([[0], self.unrecorded, [0]]))).reshape(-1, 2)
            when = listed((" to ".join(map(str, self.periods.bounds(*run))) for run in turns), 4)
            text = (
                f"There are far fewer failures in {when} than afterwards, as when they were not recorded. "
                "That time is left out of the level and the drift. If the records really begin later, give "
                "--since."
            )
            notes.append(Note("window-doubtful", text))
        for column in (
            term
            for name, term in self.terms.covariates.items()
            if name not in (traits.material, traits.diameter)
        ):
            logs = [e for name, e in self._log_ratios.items() if column in (name, name.partition("=")[0])]
            clear = max((abs(e.value) - 2 * e.stderr for e in logs), default=0) * self.terms.ranges.get(
                column, 1
            )
            if _AFTERWARDS.search(column) or clear > math.log(_STRONG):
                why = (
                    "Its name suggests"
                    if _AFTERWARDS.search(column)
                    else "Its effect is so strong that it suggests"
                )
                text = (
                    f"{quoted(column)} describes the assets today. {why} that it may have been recorded or "
                    "changed after their failures. If so it only echoes them, and the back-test flatters "
                    "the forecast. Keep it only if its values are older than the failures."
                )
                notes.append(Note("covariate-may-leak", text))
        return notes
