import math

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import relfit
from relfit import ConstantRate, Weibull, k_out_of_n, mixture, multistate, parallel, series
from tests.helpers import codes

A, B, C = Weibull(2, 10), ConstantRate(0.05), Weibull(0.8, 30)


def test_a_nested_plant_matches_monte_carlo():
    random, size = np.random.default_rng(1), 200_000
    a, b, c = (
        10 * random.weibull(2, (size, 5)),
        random.exponential(20, (size, 4)),
        30 * random.weibull(0.8, (size, 3)),
    )
    voted = np.sort(np.column_stack([a[:, :3], b[:, :2], c[:, :2]]))[:, -3]
    duty = np.where(
        random.random(size) < 0.3, a[:, 3:].max(axis=1), np.maximum(b[:, 2:].min(axis=1), c[:, 2])
    )
    lives = np.minimum(voted, duty)
    plant = series(
        k_out_of_n(3, (A, 3), (B, 2), (C, 2)),
        mixture((parallel(A, count=2), 0.3), (parallel(series(B, B), C), 0.7)),
    )
    assert plant.mean() == approx(lives.mean(), abs=3.5 * stats.sem(lives))
    assert plant.sd() == approx(lives.std(), rel=0.01)
    assert plant.reliability([3, 10, 20]) == approx([(lives > t).mean() for t in (3, 10, 20)], abs=0.004)
    slope = (plant.cumulative_hazard(8.00001) - plant.cumulative_hazard(7.99999)) / 2e-5
    assert plant.hazard(8) == approx(slope, rel=1e-6)


@pytest.mark.parametrize("k", [1, 2, 5, 7])
def test_k_of_n_equal_constant_parts_has_the_harmonic_mean_life(k):
    assert k_out_of_n(k, B, count=7).mean() == approx(20 * sum(1 / i for i in range(k, 8)), rel=1e-9)


def test_a_million_parts_are_exact():
    assert series(A, count=10**6).mean() == approx(Weibull(2, 0.01).mean(), rel=1e-9)
    assert parallel(B, count=10**6).mean() == approx(20 * float(mpmath.harmonic(10**6)), rel=1e-9)
    assert k_out_of_n(400_000, B, count=10**6).mean() == approx(
        20 * float(mpmath.harmonic(10**6) - mpmath.harmonic(399_999)), rel=1e-8
    )


def test_a_tiny_risk_keeps_its_digits():
    q = -math.expm1(-1e-8)
    assert parallel(B, count=2).risk(2e-7) == approx(q**2, rel=1e-10, abs=0)
    assert k_out_of_n(2, (B, 2), ConstantRate(0.05)).risk(2e-7) == approx(
        3 * q**2 - 2 * q**3, rel=1e-10, abs=0
    )
    assert mixture((parallel(B, count=2), 0.5), (parallel(B, count=3), 0.5)).risk(2e-7) == approx(
        (q**2 + q**3) / 2, rel=1e-10, abs=0
    )


def test_a_heavy_tail_survives_the_structure():
    heavy = relfit.LogLogistic(1.5, 1)
    assert parallel(heavy, count=2).sd() == k_out_of_n(1, (heavy, 2), B).sd() == math.inf
    assert series(heavy, count=2).sd() < math.inf


def test_a_block_reused_through_fifty_levels_is_evaluated_once():
    calls = []

    class Counted(Weibull):
        def _cumulative_hazard(self, t):
            calls.append(t)
            return super()._cumulative_hazard(t)

    block = Counted(1, 1)
    for _ in range(50):
        block = series(series(block), series(block))
    assert block.cumulative_hazard(1) == 2**50
    assert len(calls) == 1


def test_two_state_parts_join_multi_state_ones_and_importance_finds_the_weak_part():
    belt, motor = (
        multistate(ConstantRate(1), ConstantRate(3), name="belt"),
        multistate(ConstantRate(0.5), name="motor"),
    )
    result = relfit.system(series(belt, (motor, 2)), critical_state=2, risk=1e-6)
    assert (result.exact["mean"], result.exact["time_in_state"]) == (
        approx([1 / 2, 1 / 4]),
        approx([1 / 4, 1 / 4]),
    )
    assert [(row["part"], row["count"], row["share"]) for row in result.importance] == [
        ("belt", 1, approx(0.75)),
        ("motor", 2, approx(0.25)),
    ]


def test_where_no_limit_law_applies_the_exact_result_stands_alone():
    result = relfit.system(k_out_of_n(2, A, B, C))
    assert (result.limits, codes(result)) == ({}, {"no-limit-law"})


def test_a_limits_error_is_its_largest_distance_from_the_exact_curve():
    limit = relfit.system(series((Weibull(1, 1), 4), (Weibull(2, 1), 4))).limits["weibull"]
    times = np.linspace(0, 3, 30_001)
    assert limit["max_error"] == approx(
        [(np.exp(-4 * times) - np.exp(-4 * times - 4 * times**2)).max()], rel=1e-5
    )
    assert (limit["norming"][0]["A"], limit["norming"][0]["shape"]) == (approx(0.25), 1)
