import json

import pytest
from pytest import approx

import relfit
from relfit.results import document_of
from tests.helpers import codes, network

LOG, MAINS, _ = network(size=800)


def until(year, mains=MAINS):
    return relfit.read(LOG, inventory=mains, since="2005", until=str(year))


@pytest.fixture
def saved(write):
    old = relfit.forecast(until(2015), horizon=3, renew=10)
    return old, write(json.dumps(old.to_dict()), "old.json")


def test_a_saved_forecast_is_set_beside_the_failures_that_came(saved):
    old, path = saved
    result = relfit.forecast(until(2019), against=path)
    later = LOG[LOG.date.dt.year.between(2016, 2018)]
    assert (result.against.observed, result.against.failures.to_dict()) == (len(later), old.total.to_dict())
    assert [own.observed for own in result.against.periods] == list(later.groupby(later.date.dt.year).size())
    listed = {own.name: own for own in result.against.listed}
    assert listed["to renew"].observed == later.asset.astype(str).isin(old.renewal.assets).sum()
    assert f"and {len(later)} came" in dict(document_of(result).findings)["Last forecast"]


def test_only_whole_periods_are_compared(saved):
    old, path = saved
    against = relfit.forecast(until("2018-06"), against=path).against
    assert against.observed == LOG.date.dt.year.between(2016, 2017).sum()
    assert against.failures.value == approx(sum(own.failures.value for own in old.periods[:2]))
    assert old.periods[0].failures.stderr < against.failures.stderr < old.total.stderr


def test_assets_that_have_gone_since_are_named(saved):
    assert "assets-gone" in codes(relfit.forecast(until(2019, MAINS[100:]), against=saved[1]))


def test_a_file_that_cannot_be_checked_is_refused(saved, write):
    with pytest.raises(relfit.InputError, match="do not cover"):
        relfit.forecast(until(2015), against=saved[1])
    fit = write(json.dumps(relfit.fit(until(2015), "constant").to_dict()), "fit.json")
    with pytest.raises(relfit.InputError, match="another command's result"):
        relfit.forecast(until(2019), against=fit)
