"""Assets that fail again and again: Poisson failures with mean Z·B·W·μ.

μ is what like assets do (`terms`) and W what all share in a period (`baseline`); `posterior` fits the two
together. Z is the asset's own `frailty`, and B its own factor in one period. docs/methods.md has every step.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from relfit.estimates import Estimate, Note
from relfit.forecasting.baseline import Baseline
from relfit.forecasting.forecaster import Description, Failures, Programme, members_of
from relfit.forecasting.frailty import discounted, frailty_of
from relfit.forecasting.gaps import gap_notes, short_first_year, unrecorded
from relfit.forecasting.leaks import leak_notes
from relfit.forecasting.neighbours import factors_of
from relfit.forecasting.periods import Periods
from relfit.forecasting.places import Places
from relfit.forecasting.posterior import JEFFREYS, posterior
from relfit.forecasting.terms import Terms, Traits
from relfit.forecasting.watches import Watches
from relfit.records.exposure import Exposure
from relfit.regression.design import indicators
from relfit.stats.counts import count_estimate, ratio_estimate
from relfit.stats.draws import SEED, gamma_factors, normal_draws
from relfit.support.arrays import Array
from relfit.support.process_wide import quiet_and_repeatable

# With 4,000 draws a 95% limit is off by 4% to 10% of a standard deviation. Many groups get fewer, for speed.
_DRAWS, _FEWER_DRAWS, _MANY_GROUPS = 4_000, 1_000, 200
# A lognormal's far tail is no evidence, so the draws of a log mean have at most this standard deviation.
_MOST_SD = 1.5
_NEWEST = 0.1  # the share of the network that shows what a new asset is like
_ROWS_AT_ONCE = 20_000


class _Outlook(NamedTuple):
    """Of one coming period: means, and the relative variances of three factors on them."""

    mean: Array
    frailty: Array  # what would be left if assets never changed
    change: Array  # what the discounting adds to that
    burst: Array


def _counted(mean: Array, counts: Array, level: float) -> Failures:
    *periods, total = Estimate.of_draws(np.append(mean, mean.sum()), np.c_[counts, counts.sum(axis=1)], level)
    return Failures(periods, total, counts)


def _at_most(means: Array, count: int) -> float:
    return float(special.gammaincc(count + 1, means).mean())


class GammaPoisson:
    def __init__(
        self, exposure: Exposure, periods: Periods, traits: Traits, places: Places | None = None
    ) -> None:
        assert exposure.serving is not None
        self.exposure, self.periods = exposure, periods
        self.serving: Array = np.flatnonzero(exposure.serving)
        self.size, self.stays = exposure.size[self.serving], exposure.stays(periods.now)
        self.copies = np.ones(len(exposure)) if traits.by_length else np.maximum(exposure.size, 1)
        with quiet_and_repeatable(), np.errstate(all="ignore"):
            terms = self.terms = Terms(exposure, traits)
            watches = self.watches = Watches(exposure, periods, terms.kind)
            self.unrecorded = unrecorded(periods, watches, exposure.size)
            by_kind = np.bincount(terms.kind, terms.failures + 1e-9)
            self.baseline = Baseline(
                periods, by_kind / by_kind.sum(), self.unrecorded | short_first_year(periods)
            )
            fitted = self.posterior = posterior(
                terms, self.baseline, watches, np.diff(periods.edges), self.copies
            )
            found = places and factors_of(places, terms.failures, fitted.exposure, fitted.shape)
            self.references: Mapping[str, str] = terms.references
            self._gamma = slice(terms.matrix.shape[1], None)
            self._level_covariance, self._level_weights = self._levels()
        past = periods.past
        # From the mode of a coming period's effect to its mean, as far as the past effects bear that out.
        effects = self.baseline.effects(fitted.mode[self._gamma])[:past]
        seen = self._level_weights @ (effects - self._level_weights @ effects) ** 2
        self._ahead = fitted.table[:, past:] * np.exp(min(seen, fitted.variances.overdispersion) / 2)
        self._as_new, self._scale = fitted.rate[self.serving], 1.0
        self.mean, self.alone = self._believed(), None
        self._neighbours = found.tried if found else []
        if found and any(own.used for own in found.tried):
            rate, past_mean = fitted.rate * found.whole, fitted.exposure * found.whole
            self.posterior = replace(fitted, rate=rate, exposure=past_mean, shape=found.shape)
            self._as_new = self._as_new * found.ground[self.serving]
            self.alone, mean = self.mean, self._believed()
            # Neighbours move failures between assets, and leave their total as it was.
            self._scale = float(self.alone.sum() / max(mean.sum(), 1e-300))
            self.mean = self._scale * mean

    def _believed(self) -> Array:
        """Fit the frailty to the posterior as it stands, and give each asset's mean."""
        fitted, watches, past, now = self.posterior, self.watches, self.periods.past, self.serving
        with quiet_and_repeatable(), np.errstate(all="ignore"):
            self.frailty = frailty_of(watches, fitted.rate, fitted.table, self.copies, fitted.shape)
        weights = self.frailty.discount_factor ** np.arange(past, 0, -1)
        self._discounted = (
            watches.failures(weights)[now],
            (fitted.rate * watches.total(fitted.table[:, :past] * weights))[now],
        )
        self._usual = (fitted.exposure / (watches.last - watches.first))[now]
        return np.asarray(sum(period.mean for period in self._outlooks()))

    def _staying(self, stay: Array | None) -> Iterator[Array | float]:
        """The share of each period for which each asset counts."""
        for start, end in itertools.pairwise(self.periods.ahead):
            yield 1.0 if stay is None else np.clip((stay - start) / (end - start), 0, 1)

    def _levels(self) -> tuple[Array, Array]:
        """The covariance of the periods' ln W about their past mean, and each past period's weight in it."""
        past, common = self.periods.past, self.baseline.common
        weights = (self.watches.in_service(self.posterior.rate) * self.posterior.table[:, :past]).sum(axis=0)
        centred = common - weights @ common[:past] / weights.sum()
        return centred @ self.posterior.covariance[
            self._gamma, self._gamma
        ] @ centred.T, weights / weights.sum()

    def _outlooks(self) -> Iterator[_Outlook]:
        """Of each asset. Its record fades by w for each period further ahead."""
        frailty, (failures, means), now = self.frailty, self._discounted, self.serving
        copies, rate, kind = self.copies[now], self.posterior.rate[now], self.terms.kind[now]
        lasting = 1 / frailty.belief(self.terms.failures[now], means, self._usual, copies)[0]
        for ahead, share in enumerate(self._staying(self.stays)):
            fading = frailty.discount_factor**ahead
            a, g = frailty.belief(fading * failures, fading * means, self._usual, copies)
            change = np.maximum(1 / a - lasting, 0)
            yield _Outlook(
                self._scale * share * a / g * rate * self._ahead[kind, ahead],
                lasting,
                change,
                frailty.overdispersion / copies,
            )

    @cached_property
    def _past_fleet(self) -> tuple[Array, float, float]:
        """Each asset's share s of the failures while in service; and the mean period's Σs² and 1/assets."""
        fitted, watches, own = self.posterior, self.watches, self.posterior.shape * self.copies
        frailty, table = (
            (own + self.terms.failures) / (own + fitted.exposure),
            fitted.table[:, : watches.periods],
        )
        squares, sums = (
            (watches.in_service((frailty * fitted.rate) ** n / self.copies ** (n - 1)) * table**n).sum(axis=0)
            for n in (2, 1)
        )
        shares = frailty * fitted.exposure / self.copies / watches.total(np.tile(sums, (watches.kinds, 1)))
        assets = np.maximum(watches.in_service(self.copies).sum(axis=0), 1)
        concentration, one = self._level_weights @ np.c_[squares / np.maximum(sums, 1e-150) ** 2, 1 / assets]
        return shares[self.serving], concentration, one

    def _beyond_baseline(self, weights: Any) -> Array:
        """u, the factor on the own variance of weighted means of assets. What the past fleet did together is
        in W already; and w and φ were fitted to what W left, so they are scaled back.
        """
        shares, past, one = self._past_fleet
        own = np.maximum(weights.power(2) @ (1 / self.copies[self.serving]), 1e-150)
        return np.asarray(
            np.clip(1 - (2 * (weights @ shares) - past) / own, 0, 1) / max(1 - 2 * one + past, 0.5)
        )

    def _slopes(self, weights: Any) -> tuple[Array, Array]:
        """How the logarithm of a weighted mean of assets moves with θ, but for the coming W; and its shares
        by kind. As far as an asset's own record is credible, that takes up any change in its prior mean.
        """
        fitted, now = self.posterior, self.serving
        weights = weights @ indicators(now, len(self.exposure))
        credibility = sparse.diags_array(fitted.exposure / (fitted.shape * self.copies + fitted.exposure))
        credited, (ends, totals) = weights @ credibility, fitted.exposure_slopes
        slopes = np.hstack(
            [((weights - credited) @ self.terms.matrix).toarray(), -(credited @ ends) @ totals]
        )
        return slopes, (weights @ indicators(self.terms.kind, self.terms.kinds)).toarray()

    def _log_variance(self, weights: Any, basis: Array) -> Array:
        """That of θ's effect on each weighted mean, when each kind's W has a row of this `basis`."""
        found = []
        with quiet_and_repeatable():
            for first in range(0, weights.shape[0], _ROWS_AT_ONCE):
                slopes, kinds = self._slopes(weights[first : first + _ROWS_AT_ONCE])
                slopes[:, self._gamma] += kinds @ basis
                found.append(np.einsum("ij,ij->i", slopes @ self.posterior.covariance, slopes))
        return np.concatenate(found)

    def _sums(self, members: Any, shares: Iterable[Array | float]) -> tuple[_Outlook, Any]:
        """The outlooks of sums of assets, with a column for each period; and the assets' weights in each.
        Each asset counts for a share of each period.
        """
        squares, whole, columns = members.power(2), np.zeros(len(self.mean)), []
        for share, (unshared, *variances) in zip(shares, self._outlooks(), strict=False):
            mean = unshared * share
            sums = members @ mean
            columns.append(
                [sums, *(squares @ (mean**2 * v) / np.maximum(sums, 1e-150) ** 2 for v in variances)]
            )
            whole += mean
        mean, frailty, change, burst = np.transpose(columns, (1, 2, 0))
        weights = (
            sparse.diags_array(1 / np.maximum(members @ whole, 1e-150)) @ members @ sparse.diags_array(whole)
        )
        u = self._beyond_baseline(weights)[:, None]
        return _Outlook(mean, frailty, u * change, u * burst), weights.tocsr()

    def _means(
        self, members: Any, shares: Iterable[Array | float], theta: Array, random: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        """For each row of weights on the assets: the periods' means, and a draw of them for each of θ.

        The frailty of a sum is the gamma with its mean and variance.
        """
        with quiet_and_repeatable():
            outlooks, weights = self._sums(members, shares)
            factors = self._lognormal(*self._slopes(weights), theta)
        for shared, mean, frailty, change, burst in zip(factors, *outlooks, strict=True):
            # A frailty moves on from each period to the next by an independent factor.
            grown = np.maximum.accumulate(1 + frailty + change)
            steps = gamma_factors(random, grown / np.append(1, grown[:-1]) - 1, len(theta))
            yield mean, mean * shared * steps.cumprod(axis=1) * gamma_factors(random, burst, len(theta))

    def _lognormal(self, slopes: Array, kinds: Array, theta: Array) -> Iterator[Array]:
        """For each row of `_slopes`, θ's factor on its mean in each draw and period."""
        with quiet_and_repeatable():
            coming = self.baseline.basis[:, self.periods.past :] @ theta[:, self._gamma].T
        for slope, shares in zip(slopes, kinds, strict=True):
            logs = (np.einsum("j,dj->d", slope, theta) + np.einsum("k,ktd->td", shares, coming)).T
            logs *= _MOST_SD / np.maximum(logs.std(axis=0), _MOST_SD)
            yield np.exp(logs - logs.var(axis=0) / 2)

    def _thetas(self, count: int) -> tuple[Array, np.random.Generator]:
        """Seeded draws of θ about its mode, and the generator to go on with."""
        random = np.random.default_rng(SEED)
        with quiet_and_repeatable():
            return normal_draws(random, self.posterior.covariance, count), random

    def failures(
        self, groups: Sequence[Array], level: float, stay: Array | None = None
    ) -> Iterator[Failures]:
        members = members_of(groups, np.ones(len(self.mean)))
        theta, random = self._thetas(_DRAWS if len(groups) < _MANY_GROUPS else _FEWER_DRAWS)
        for mean, means in self._means(members, self._staying(stay), theta, random):
            yield _counted(mean, random.poisson(means), level)._replace(
                at_most=partial(_at_most, means.sum(axis=1))
            )

    def by_period(self) -> Array:
        return np.array([period.mean.astype(np.float32) for period in self._outlooks()])

    def _new_means(
        self, programme: Programme, theta: Array, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """The new assets' mean in each period, and a draw of it for each of θ."""
        (assets, steps, shares), now, slopes = programme, self.serving, np.zeros(theta.shape[1])
        sizes, profiles = self._new
        own = shares * sizes[assets]
        mean = np.bincount(steps, own, self.periods.horizon) @ profiles
        weights, matrix = own / max(own.sum(), 1e-150), self.terms.matrix[now]
        slopes[: matrix.shape[1]] = weights @ matrix[assets]
        slopes[self.terms.make] = (self._newest @ matrix)[self.terms.make]
        kinds = np.bincount(self.terms.kind[now], self._newest, self.terms.kinds)
        (shared,) = self._lognormal(slopes[None], kinds[None], theta)
        variance = weights**2 @ (1 / (shares * self.copies[now][assets])) / self.frailty.shape
        return mean, mean * shared * gamma_factors(random, np.array([variance]), len(theta))

    def renewed(self, programme: Programme, level: float) -> tuple[Failures, Estimate]:
        """Every programme has the same draws of θ."""
        (theta, random), everyone = self._thetas(_DRAWS), sparse.csr_array(np.ones((1, len(self.mean))))
        done = partial(programme.by_period, self.periods.horizon, len(self.mean))
        (kept,) = self._means(everyone, (1 - shares for shares in done()), theta, random)
        (gone,) = self._means(everyone, done(), theta, random)
        new = self._new_means(programme, theta, random)
        of_kept, of_gone, of_new = (random.poisson(means) for _, means in (kept, gone, new))
        fewer = Estimate.of_draws(
            np.array([(gone[0] - new[0]).sum()]), (of_gone - of_new).sum(axis=1)[:, None], level
        )
        return _counted(kept[0] + new[0], of_kept + of_new, level), fewer[0]

    def each(self, level: float) -> tuple[Estimate, Array]:
        """In closed form: negative binomial, with the relative variances that the draws have."""
        own, carried = np.zeros((2, len(self.mean)))
        for period in self._outlooks():
            own += period.mean**2 * (period.change + period.burst) + 2 * period.mean * carried
            carried += period.mean * period.change
        basis = np.einsum(
            "kt,ktj->kj",
            self._ahead / self._ahead.sum(axis=1)[:, None],
            self.baseline.basis[:, self.periods.past :],
        )
        alone = sparse.eye_array(len(own), format="csr")
        shared = np.minimum(self._log_variance(alone, basis), _MOST_SD**2)
        u = self._beyond_baseline(alone)
        excess = (1 + shared) * (1 + period.frailty + u * own / np.maximum(self.mean, 1e-150) ** 2) - 1
        return count_estimate(self.mean, excess, level), -np.expm1(-np.log1p(excess * self.mean) / excess)

    def rates_now(self, members: Any) -> tuple[Array, Array]:
        """The failures that each sum of assets is heading for in the next period, and the relative variance
        of that figure itself: without chance, and without the period's own factors.
        """
        outlook, weights = self._sums(members, [1.0])
        shared = self._log_variance(weights, self.baseline.basis[:, self.periods.past])
        variance = (
            np.maximum(shared - self.posterior.variances.overdispersion, 0)
            + (outlook.frailty + outlook.change)[:, 0]
        )
        return outlook.mean[:, 0], np.maximum(variance, 1 / (self.terms.failures.sum() + JEFFREYS))

    def rates_then(self, asset: int) -> tuple[Array, Array]:
        """One asset's expected failures in each past period, as believed at its end, and that variance."""
        watches, past, own = self.watches, self.periods.past, self.watches.asset_of == asset
        shares, w = watches.shares(np.array([asset]))[:, 0], self.frailty.discount_factor
        means = self.posterior.rate[asset] * self.posterior.table[self.terms.kind[asset], :past]
        counts = np.bincount(watches.period_of[own], watches.count[own], past)
        failures, expected = (discounted(values, w)[1:] / w for values in (counts, means * shares))
        a, g = self.frailty.belief(failures, expected, means @ shares / shares.sum(), self.copies[asset])
        frailty = 1 / a if len(self.exposure) > 1 else 1 / (counts.sum() + JEFFREYS)
        return np.where(shares > 1e-5, means * a / g, np.nan), frailty + self._level_covariance.diagonal()[
            :past
        ]

    @cached_property
    def _newest(self) -> Array:
        """Each asset's share of the newest part of the network."""
        origin = self.exposure.origin[self.serving]
        size = self.size * (
            origin >= np.quantile(origin, 1 - _NEWEST, weights=self.size, method="inverted_cdf")
        )
        return np.asarray(size / size.sum())

    @cached_property
    def _new(self) -> tuple[Array, Array]:
        """A new asset's mean in a period is a figure of its place, times one of when it was put in (the rows)
        and of the period. It has the old one's size and ground, the make of the newest assets, and no
        history. Whenever it is put in, the trend starts again from today's.
        """
        now, columns, past, baseline = self.serving, self.terms.make, self.periods.past, self.baseline
        make = np.exp(self.terms.matrix[now][:, columns] @ self.posterior.mode[columns])
        weights = np.bincount(self.terms.kind[now], self._newest * make, self.terms.kinds)
        trends = (
            baseline.basis[:, past:, : baseline.trend + 1]
            @ self.posterior.mode[self._gamma][: baseline.trend + 1]
        )
        return self._as_new / make, np.triu(
            (weights[:, None] * np.exp(trends[:, :1] - trends)).T @ self._ahead
        )

    def as_new(self, step: int = 0, since: int = 0) -> Array:
        sizes, profiles = self._new
        return np.asarray(sizes * profiles[step, since:].sum())

    @cached_property
    def _log_ratios(self) -> dict[str, Estimate]:
        fitted, baseline, past = self.posterior, self.baseline, self.periods.past
        contrasts = self.terms.contrasts(
            fitted.exposure + 1e-12, baseline.basis[:, past - 1] - baseline.common[past - 1]
        )
        contrasts["drift"], season = np.zeros((2, len(fitted.mode)))
        contrasts["drift"][self._gamma][baseline.trend] = self.periods.ahead[1] / self.periods.now
        if fitted.variances.season:
            # The first period may be cut short, which moves its middle.
            waves = baseline.waves[1:past]
            pattern = waves @ fitted.mode[self._gamma][baseline.season]
            season[self._gamma][baseline.season] = waves[pattern.argmax()] - waves[pattern.argmin()]
            contrasts["season"] = season
        with quiet_and_repeatable():
            return {
                name: Estimate(float(c @ fitted.mode), math.sqrt(max(c @ fitted.covariance @ c, 0)))
                for name, c in contrasts.items()
            }

    def effects(self, level: float) -> dict[str, Estimate]:
        return {name: ratio_estimate(log.value, log.stderr, level) for name, log in self._log_ratios.items()}

    def description(self) -> Description:
        terms = list(dict.fromkeys(name.partition("=")[0] for name in self._log_ratios))
        shared, frailty, past = (
            math.expm1(self.posterior.variances.overdispersion),
            self.frailty,
            self.periods.past,
        )
        if len(self.exposure) > 1:
            return Description(
                "gamma-poisson",
                terms,
                frailty.shape**-0.5,
                frailty.discount_factor,
                shared,
                frailty.overdispersion,
                self._neighbours,
            )
        # A lone asset's past fades through the baseline: by the weight of the last period in the next.
        pull = 1 + self._level_covariance[past - 1, past] * (self.terms.failures.sum() + JEFFREYS)
        return Description(
            "gamma-poisson", terms, math.nan, 1 - float(pull * self._level_weights[-1]), shared
        )

    def notes(self) -> list[Note]:
        return [*gap_notes(self.periods, self.unrecorded), *leak_notes(self.terms, self._log_ratios)]
