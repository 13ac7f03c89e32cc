"""Public files that may not be redistributed. See docs/validation.md."""

from pytest import approx

import relfit


def test_bearing_cages_give_the_published_weibull_and_its_interval(field_data):
    fit = relfit.fit(relfit.read(field_data / "bearing_cage.csv"), "weibull")
    assert fit.model.parameters == approx({"shape": 2.035319, "scale": 11792.18}, rel=1e-6)
    assert (fit.quantile(0.1).lower, fit.quantile(0.1).upper) == approx((2094, 22144), abs=0.5)


def test_valve_seats_give_the_published_power_law(field_data):
    fit = relfit.fit(relfit.read(field_data / "valve_seats.csv"), "weibull")
    assert fit.model.parameters == approx({"shape": 1.39958, "scale": 553.64}, rel=1e-5)


def test_reactor_scrams_give_the_handbooks_prior(field_data):
    fleet = relfit.availability(
        relfit.read(field_data / "reactor_scrams.csv", column={"failures": "scrams", "uptime": "critical"})
    )
    assert (fleet.prior.failure.shape, fleet.prior.failure.rate) == approx((1.39, 1.211), abs=5e-4)
    assert fleet.tests["homogeneity_failure"].statistic == approx(378.5, abs=0.05)


def kitchener(field_data, *where):
    return relfit.read(
        field_data / "kitchener_breaks.csv",
        inventory=field_data / "kitchener_mains.csv",
        column={"date": "INCIDENT_DATE", "asset": "ASSETID"},
        inventory_column={"asset": "WATMAINID"},
        length_unit="m",
        where=["BREAK_TYPE=MAIN", "STATUS!=CANCELLED", *where],
        since="1997-01-01",
        until="2022-12-31",
    )


def test_kitcheners_back_test_shows_cast_iron_on_course_and_ductile_iron_not(field_data):
    breaks = kitchener(field_data, "MATERIAL=CI,DI")
    groups = relfit.compare(breaks, "gompertz", by="MATERIAL", backtest=5).to_dict()["groups"]
    totals = {name: group["fits"][0]["backtest_total"] for name, group in groups.items()}
    assert {name: (round(t["failures"]["value"]), t["observed"]) for name, t in totals.items()} == {
        "CI": (223, 234),
        "DI": (193, 129),
    }


def test_kitcheners_forecast_beats_both_simple_rules_on_years_it_has_not_seen(field_data):
    methods = relfit.forecast(kitchener(field_data), horizon=5).backtest["methods"]
    assert methods["model"]["top10"] > methods["past_failures"]["top10"] > methods["constant"]["top10"]
    assert methods["model"]["area"] > methods["constant"]["area"] > methods["past_failures"]["area"]
