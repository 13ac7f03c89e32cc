"""A small forecast, recomputed from docs/methods.md with dense arrays, whole grids and scipy's optimiser."""

import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import linalg, optimize, special, stats

import relfit

ASSETS, PAST, AHEAD = 12, 10, 3
DAYS = (
    np.diff(pd.date_range("2010", periods=PAST + AHEAD + 1, freq="YS")).astype("timedelta64[D]").astype(float)
)
MIDDLES = (DAYS.cumsum() - DAYS / 2) / DAYS[:PAST].sum()
TAU = np.where(MIDDLES > 1, 0.5 + np.tanh(MIDDLES - 1), MIDDLES - 0.5)


def simulated():
    """Mains of one vintage, with frailty, bursts, weather and a trend."""
    random = np.random.default_rng(3)
    km = random.lognormal(0, 0.6, ASSETS).round(2)
    shared = np.exp(0.5 * TAU[:PAST]) * random.gamma(10, 0.1, PAST)
    own = random.gamma(2, 0.5, (ASSETS, 1)) * random.gamma(4, 0.25, (ASSETS, PAST))
    return km, random.poisson(3 * own * np.outer(km, shared))


KM, COUNTS = simulated()
N = COUNTS.sum(axis=1)
LOGS = np.log2(KM)
X = (LOGS - LOGS.mean()) / max(LOGS.std(), np.ptp(np.quantile(LOGS, [0.05, 0.95], method="nearest")) / 3)


def means(theta):
    """μW. θ is the level with the one vintage, the length's effect, d, and each period's e."""
    rate = (N.sum() + 0.5) / (KM.sum() * DAYS[:PAST].sum())
    return rate * np.outer(KM * np.exp(theta[0] + theta[1] * X), DAYS * np.exp(theta[2] * TAU + theta[3:]))


def prior(sigma2, rho, omega2, trend_sd):
    t = np.arange(PAST + AHEAD)
    effects = sigma2 * rho ** np.abs(t[:, None] - t) + omega2 * np.minimum(t[:, None], t) / PAST
    return linalg.block_diag(10**2 + 2**2 + (0.3 / 2) ** 2, 1, trend_sd**2, effects)


def log_likelihood(theta, alpha):
    past = means(theta)[:, :PAST]
    m = past.sum(axis=1)
    own = special.gammaln(alpha + N) - special.gammaln(alpha) + alpha * np.log(alpha)
    own += (COUNTS * np.log(past)).sum(axis=1) - (alpha + N) * np.log(alpha + m)
    return own.sum() + 0.5 * KM / KM.sum() @ (theta[0] + theta[1] * X - np.log1p(m / alpha))


def slopes(function, theta, step=1e-3):
    return np.array([function(theta + h) - function(theta - h) for h in step * np.eye(len(theta))]) / (
        2 * step
    )


def mode(covariance):
    """Step 1: θ, α, and the log-likelihood's gradient and information."""
    root = np.linalg.cholesky(covariance)

    def depth(point):
        white, log_alpha = point[:-1], point[-1]
        return (
            white @ white / 2
            + (log_alpha - np.log(2)) ** 2 / 8
            - log_likelihood(root @ white, np.exp(log_alpha))
        )

    found = optimize.minimize(
        depth, np.zeros(len(root) + 1), method="SLSQP", bounds=[(-5, 5)] * (len(root) + 1), tol=1e-11
    ).x
    theta, alpha = root @ found[:-1], np.exp(found[-1])

    def gradient(at):
        return slopes(lambda point: log_likelihood(point, alpha), at)

    return theta, alpha, gradient(theta), -slopes(gradient, theta)


def on_grid(log_evidence, *axes):
    points = np.array(list(itertools.product(*(values for values, _ in axes))))
    weights = np.prod(list(itertools.product(*(weights for _, weights in axes))), axis=1)
    return points, special.softmax(np.log(weights) + [log_evidence(*point) for point in points])


def variances(theta, gradient, information):
    """Step 2."""
    score = gradient + information @ theta

    def log_evidence(*point):
        covariance = prior(*point)
        inner = np.eye(len(theta)) + covariance @ information
        return (score @ np.linalg.solve(inner, covariance @ score) - np.linalg.slogdet(inner)[1]) / 2

    points, weights = on_grid(
        log_evidence,
        (np.append(0, np.geomspace(0.04, 1.2, 14)) ** 2, [5] + [1] * 14),
        ([0, 0.45, 0.8], [0.7, 0.2, 0.1]),
        (np.square([0, 0.2, 0.5, 1.2]), [0.75, 0.15, 0.07, 0.03]),
        ([0.15, 0.6, 2], [0.3, 0.6, 0.1]),
    )
    return weights @ points


def belief(past, w, alpha, phi):
    """A and G before each period, past and coming."""
    back = np.arange(PAST + AHEAD) - np.arange(PAST)[:, None]
    weights = np.where(back > 0, float(w) ** back, 0)
    c = 1 / (1 + phi * past.mean(axis=1, keepdims=True))
    return alpha + c * (COUNTS @ weights), alpha + c * (past @ weights)


def frailty(past):
    """Step 3."""

    def log_score(w, log_alpha, phi):
        a, g = (x[:, :PAST] for x in belief(past, w, np.exp(log_alpha), phi))
        size = 1 / (1 / a + phi + phi / a)
        return stats.nbinom.logpmf(COUNTS, size, size / (size + past * a / g)).sum()

    logs = np.arange(-4, 6.1, 0.25)
    points, weights = on_grid(
        log_score,
        ([1, 0.995, 0.99, 0.98, 0.96, 0.93, 0.89, 0.84, 0.77, 0.68, 0.56, 0.42, 0.25], [6] + [1] * 12),
        (logs, stats.norm.pdf(logs, np.log(2), 2)),
        (np.append(0, np.geomspace(0.015, 8, 16)), [5] + [1] * 16),
    )
    w, log_alpha, phi = weights @ points
    return w, np.exp(log_alpha), phi


class Recomputed:
    def __init__(self):
        sizes = (0.2**2, 0, 0.2**2, 0.6)
        for _ in range(2):
            theta, _, gradient, information = mode(prior(*sizes))
            sizes = variances(theta, gradient, information)
        self.theta, self.first_alpha, _, information = mode(prior(*sizes))
        self.covariance = np.linalg.inv(information + np.linalg.inv(prior(*sizes)))
        self.sigma2, mu = sizes[0], means(self.theta)
        self.past = mu[:, :PAST]
        self.w, self.alpha, self.phi = frailty(self.past)
        self.a, g = (x[:, PAST:] for x in belief(self.past, self.w, self.alpha, self.phi))
        self.lasting = 1 / (self.alpha + N / (1 + self.phi * self.past.mean(axis=1)))
        v = np.cov(self.theta[3 : 3 + PAST], aweights=self.past.sum(axis=0), ddof=0)
        self.mean = mu[:, PAST:] * self.a / g * np.exp(min(v, self.sigma2) / 2)

    def of_logs(self, assets):
        """θ's covariance of the coming periods' ln means."""
        shares, m = self.mean[assets].sum(axis=1) / self.mean[assets].sum(), self.past.sum(axis=1)

        def logs(theta):
            mu = np.log(means(theta))
            taken_up = m / (self.first_alpha + m) * special.logsumexp(mu[:, :PAST], axis=1)
            return shares @ (mu[:, PAST:] - taken_up[:, None])[assets]

        slope = slopes(logs, self.theta)
        return slope.T @ self.covariance @ slope

    def apart(self, assets):
        """u."""
        p, m = np.zeros(ASSETS), self.past.sum(axis=1)
        p[assets] = self.mean[assets].sum(axis=1) / self.mean[assets].sum()
        s = m * (self.first_alpha + N) / (self.first_alpha + m)
        s /= s.sum()
        return min((p - s) @ (p - s) / (p @ p), 1) / (1 - 2 / ASSETS + s @ s)

    def alone(self, asset):
        mean, w = self.mean[asset].sum(), means(self.theta)[asset, PAST:]
        p, delta = self.mean[asset] / mean, np.maximum(1 / self.a[asset] - self.lasting[asset], 0)
        own = self.lasting[asset] + self.apart([asset]) * (
            p @ np.minimum.outer(delta, delta) @ p + self.phi * p @ p
        )
        size = 1 / ((1 + w @ self.of_logs([asset]) @ w / w.sum() ** 2) * (1 + own) - 1)
        return stats.nbinom(size, size / (size + mean))

    def draws(self, assets, count=100_000):
        random, mean = np.random.default_rng(1), self.mean[assets]

        def gammas(variance):
            return random.gamma(1 / np.maximum(variance, 1e-9), np.maximum(variance, 1e-9), (count, AHEAD))

        covariance = self.of_logs(assets)
        shared = np.exp(random.multivariate_normal(-covariance.diagonal() / 2, covariance, count))
        u, lasting, squares = self.apart(assets), self.lasting[assets, None], (mean / mean.sum(axis=0)) ** 2
        grown = 1 + (squares * (lasting + u * np.maximum(1 / self.a[assets] - lasting, 0))).sum(axis=0)
        own = gammas(grown / np.append(1, grown[:-1]) - 1).cumprod(axis=1)
        return random.poisson(mean.sum(axis=0) * shared * own * gammas(u * self.phi * squares.sum(axis=0)))


@pytest.fixture(scope="module")
def both():
    asset, year = (np.repeat(index.ravel(), COUNTS.ravel()) for index in np.indices(COUNTS.shape))
    dates = pd.to_datetime((2010 + year).astype(str)) + pd.to_timedelta(np.arange(len(year)) % 300 + 9, "D")
    mains = {"asset": range(ASSETS), "installed": 1990, "length_km": KM, "side": np.arange(ASSETS) // 4}
    records = relfit.read(
        pd.DataFrame({"asset": asset, "date": dates}),
        inventory=pd.DataFrame(mains),
        since="2010",
        until="2019",
    )
    return relfit.forecast(records, per="year", horizon=AHEAD, by="side"), Recomputed()


def test_the_model_is_the_one_described(both):
    forecast, ours = both
    described = [ours.alpha**-0.5, ours.w, np.expm1(ours.sigma2), ours.phi]
    # relfit leaves out the grids' far points.
    assert [forecast.model[key] for key in ("spread", "memory", "swing", "bursts")] == approx(
        described, rel=0.03
    )
    drift, per_year = forecast.effects["drift"], DAYS[PAST] / DAYS[:PAST].sum()
    assert np.log([drift.lower, drift.upper]) / per_year == approx(
        stats.norm.interval(0.95, ours.theta[2], np.sqrt(ours.covariance[2, 2])), abs=0.01
    )


def test_so_are_the_expected_failures(both):
    forecast, ours = both
    assert [period.failures.value for period in forecast.periods] == approx(ours.mean.sum(axis=0), rel=0.003)
    each = {int(asset.asset): asset.failures.value for asset in forecast.assets}
    assert each == approx(dict(enumerate(ours.mean.sum(axis=1))), rel=0.01)


def test_so_are_the_limits(both):
    forecast, ours = both
    whole, side = (ours.draws(assets) for assets in (slice(None), slice(4)))
    for estimate, draws in (
        (forecast.total, whole.sum(axis=1)),
        (forecast.periods[-1].failures, whole[:, -1]),
        (forecast.groups["0"].total, side.sum(axis=1)),
    ):
        assert estimate.stderr == approx(draws.std(), rel=0.04)
        # A quantile of 4,000 draws has a binomial share of the distribution below it.
        error = 3 * np.sqrt(0.025 * 0.975 / 4000)
        for limit, share in ((estimate.lower, 0.025), (estimate.upper, 0.975)):
            assert np.mean(draws < limit) - error < share < np.mean(draws <= limit) + error


def test_and_those_of_each_asset(both):
    forecast, ours = both
    for asset in forecast.assets:
        alone = ours.alone(int(asset.asset))
        assert asset.failures.stderr == approx(alone.std(), rel=0.01)
        assert (asset.failures.lower, asset.failures.upper) == approx(alone.interval(0.95), abs=1)
