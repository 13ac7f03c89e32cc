import json

import numpy as np
import pytest
from pytest import approx

import relfit
from tests.helpers import codes, read

# 1,000 hours at risk, with 3 seals and 1 motor.
LOG = "hours,status,cause|100,F,seal|150,F,seal|200,F,seal|250,F,motor|300,S,"


def test_constant_modes_add_up_and_removing_one_leaves_the_other():
    data = relfit.compare(read(LOG), "constant", by="cause", at=100).to_dict()
    mean = data["combined"]["life"]["mean"]
    assert (mean["value"], mean["stderr"]) == approx((250, 250 / np.sqrt(4)), rel=1e-3)
    assert data["combined"]["life"]["sd"]["stderr"] == approx(125, rel=1e-3)
    assert data["combined"]["life"]["median"]["stderr"] == approx(125 * np.log(2), rel=1e-3)
    assert data["combined"]["at"][0]["reliability"]["value"] == approx(np.exp(-0.4))
    causes = [
        (cause["name"], cause["share"], cause["life_without"]["mean"]["value"]) for cause in data["causes"]
    ]
    assert causes == [("seal", 0.75, approx(1000)), ("motor", 0.25, approx(1000 / 3))]


def test_a_cause_without_a_fit_still_counts():
    modes = relfit.compare(read(LOG.replace("|300,S,", "")), "weibull", by="cause")
    assert "cause-unfitted" in codes(modes)
    assert modes.causes[0].life_without.mean.value == approx(700)


def test_groups_of_units_are_not_combined():
    records = read("hours,status,maker|100,F,a|150,S,a|200,F,b|250,S,b")
    assert "combined" not in relfit.compare(records, "constant", by="maker").to_dict()


def test_a_prediction_for_one_cause_says_so(tmp_path):
    rows = "hours,cause" + "".join(f"|{100 + 37 * i},{'seal' if i % 2 else 'shaft'}" for i in range(20))
    (saved := tmp_path / "modes.json").write_text(
        json.dumps(relfit.compare(read(rows), "weibull", by="cause").to_dict())
    )
    assert "one-cause" in codes(relfit.predict(saved, group="seal"))


def test_the_shares_by_cause_are_those_of_constant_rates_and_a_saved_file_gives_all_causes(tmp_path):
    records = read("time,event,count,cause|10,1,30,seal|10,1,10,wear|10,0,60,")
    modes = relfit.compare(records, "constant", by="cause", at=20)
    shares = [cause.at[0].failed for cause in modes.causes]
    assert [share.value for share in shares] == approx(-np.expm1(-0.8) * np.array([0.75, 0.25]))
    assert all(0 < share.lower < share.value < share.upper < 1 for share in shares)
    (path := tmp_path / "modes.json").write_text(json.dumps(modes.to_dict()))
    mean = relfit.predict(path).life.mean
    assert (mean.value, mean.stderr) == approx((25, 25 / np.sqrt(40)), rel=1e-4)


@pytest.mark.parametrize(("kind", "years"), [("events", 30), ("lifetimes", 17)])
def test_every_asset_of_an_inventory_is_exposed_to_every_cause_of_its_log(kind, years):
    log = f"asset,{'date' if kind == 'events' else 'failed'},cause|A,2012-01-01,leak|B,2015-01-01,trip"
    inventory = "asset,installed|A,2010-01-01|B,2010-01-01|C,2010-01-01"
    modes = relfit.compare(read(log, inventory, since="2010", until="2019"), "constant", by="cause")
    rates = {name: part.best.model.rate for name, part in modes.groups.items()}
    assert rates == approx({"leak": 1 / years, "trip": 1 / years}, rel=1e-3)


def test_a_given_unit_has_its_own_life_under_all_causes(tmp_path):
    rows = "10,1,30,seal,A|10,1,20,wear,A|10,0,50,,A|10,1,5,seal,B|10,1,15,wear,B|10,0,80,,B"
    records = read(f"time,event,count,cause,make|{rows}")
    modes = relfit.compare(records, "constant", by="cause", covariate="make", given={"make": "B"})
    (path := tmp_path / "modes.json").write_text(json.dumps(modes.to_dict()))
    assert (
        modes.combined.life.mean.value,
        relfit.predict(path, given={"make": "A"}).life.mean.value,
    ) == approx((50, 20), rel=1e-5)
    assert "covariates-unused" in codes(relfit.compare(records, "constant", by="cause", covariate="make"))


def test_renewed_parts_are_split_by_the_causes_of_their_log():
    log = "asset,time,event,cause|A,2,Failure,seal|A,5,Failure,wear|A,6,Failure,seal|A,10,End,"
    modes = relfit.compare(read(log), "constant", by="cause", renewed=True)
    assert {name: part.best.model.rate for name, part in modes.groups.items()} == approx(
        {"seal": 0.2, "wear": 0.1}
    )
