import numpy as np
import pandas as pd
import pytest
from pytest import approx

import relfit
from relfit.forecasting.places import Places
from relfit.results import document_of

SIDE = 36
PLACES = {"coordinates": ["x", "y"], "nodes": ["from_node", "to_node"], "zone": ["zone"]}


def streets(strength, seed=3):
    """Simulated mains on a grid, whose ground is worst in a few patches; and their true breaks a year."""
    random = np.random.default_rng(seed)
    row, column, north = (index.ravel() for index in np.indices((SIDE, SIDE, 2)))
    node, truth = row * (SIDE + 1) + column, 0.012 * np.exp(strength * np.sin(row / 4) * np.sin(column / 4))
    mains = pd.DataFrame(
        {"asset": range(len(row)), "installed": random.integers(1950, 2000, len(row))}
    ).assign(
        length_km=0.1,
        x=5e5 + 100 * column + 50 * (1 - north),
        y=5e6 + 100 * row + 50 * north,
        from_node=node,
        to_node=node + np.where(north, SIDE + 1, 1),
        zone=[f"Z{a}-{b}" for a, b in zip(row // 4, column // 4, strict=True)],
    )
    asset = np.repeat(mains.asset, random.poisson(15 * truth))
    log = pd.DataFrame(
        {"asset": asset, "date": np.datetime64("2005-01-01") + random.integers(0, 5478, len(asset))}
    )
    return log, mains, truth


def records_of(log, mains, columns):
    return relfit.read(
        log, inventory=mains[["asset", "installed", "length_km", *columns]], since="2005", until="2019"
    )


def means(result):
    return result.to_frame().astype({"asset": int}).sort_values("asset").failures.to_numpy()


@pytest.mark.parametrize("by", PLACES)
def test_neighbours_bring_the_rates_nearer_to_the_truth_and_keep_their_total(by):
    log, mains, truth = streets(2.0)
    placed, plain = (relfit.forecast(records_of(log, mains, own), horizon=3) for own in (PLACES[by], []))
    errors = [np.mean((means(result) - 3 * truth) ** 2) for result in (placed, plain)]
    assert errors[0] < 0.5 * errors[1] and placed.total.value == approx(plain.total.value)
    assert [own.by for own in placed.model.neighbours if own.used] == [by]
    assert placed.backtest.without_neighbours.top10 == approx(plain.backtest.methods["model"].top10)
    assert "took the worst tenth's share" in dict(document_of(placed).findings)["Neighbours"]


def test_places_that_tell_nothing_change_nothing():
    log, mains, _ = streets(0.0)
    every = [column for own in PLACES.values() for column in own]
    placed, plain = (relfit.forecast(records_of(log, mains, own), horizon=3) for own in (every, []))
    assert means(placed) == approx(means(plain))
    assert "place is not used" in dict(document_of(placed).findings)["Neighbours"]


@pytest.mark.parametrize("by", PLACES)
def test_an_asset_is_not_its_own_neighbour(by):
    records = records_of(*streets(0.0)[:2], PLACES[by])
    places = Places.of(records.by_asset(), records.account)
    for nearness in (places.batch, *places.near):
        sums = places.sums(nearness, np.eye(places.size)[:, [0, 700, 1301]])
        assert sums[[0, 700, 1301], [0, 1, 2]] == approx(0) and sums.sum(axis=0).min() > 5
