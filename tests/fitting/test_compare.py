import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

import relfit
from tests.helpers import ROOT, codes, read, weibull_sample


@pytest.fixture(scope="module")
def ranked():
    return relfit.compare(relfit.read(weibull_sample(120), unit="hour"), at=50, risk=0.05)


@pytest.fixture(scope="module")
def saved(ranked, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "fit.json"
    path.write_text(json.dumps(ranked.to_dict(), allow_nan=False))
    return path


def test_the_default_is_every_model_by_likelihood_and_two_by_least_squares(ranked):
    tried = [(fit.model.name, fit.method) for fit in ranked.fits] + [
        (item.model, item.method) for item in ranked.unfitted
    ]
    released = [
        "constant",
        "linear",
        "exponential",
        "gompertz",
        "weibull",
        "gamma",
        "lognormal",
        "loglogistic",
    ]
    assert sorted(tried) == sorted(
        [(model, "mle") for model in released] + [("linear", "ls"), ("exponential", "ls")]
    )


def test_fits_are_ranked_by_aicc_with_the_failures_as_n(ranked):
    n = weibull_sample(120).event.sum()
    scores = [
        2 * k - 2 * fit.loglik + 2 * k * (k + 1) / (n - k - 1)
        for fit in ranked.fits
        for k in [len(fit.parameters)]
    ]
    assert [entry["aicc"] for entry in ranked.to_dict()["fits"]] == approx(sorted(scores))


def test_too_few_failures_give_plain_aic_for_all():
    result = relfit.compare(read("time,event|1,1|2,1|4,1|9,0"), ["constant", "weibull"])
    assert [entry["aicc"] for entry in result.to_dict()["fits"]] == approx(
        [2 * len(f.parameters) - 2 * f.loglik for f in result.fits]
    )
    assert "few-failures" in codes(result)


def test_a_model_that_cannot_be_fitted_is_listed_and_the_rest_go_on():
    result = relfit.compare(read("time,event|5,0"), ["weibull", "constant"])
    assert ([fit.model.name for fit in result.fits], [item.model for item in result.unfitted]) == (
        ["constant"],
        ["weibull"],
    )


@pytest.mark.parametrize(
    ("model", "method"), [("weibull", "mle"), ("exponential", "mle"), ("constant", "mle"), ("linear", "ls")]
)
def test_a_saved_fit_predicts_with_the_fits_own_intervals(ranked, saved, model, method):
    entry = next(fit for fit in ranked.to_dict()["fits"] if (fit["model"], fit["method"]) == (model, method))
    prediction = relfit.predict(saved, at=50, model=model, method=method).to_dict()
    assert prediction["life"]["median"] == approx(entry["life"]["median"], rel=1e-6)
    assert prediction["at"][0]["reliability"] == approx(entry["at"][0]["reliability"], rel=1e-6)
    assert prediction["unit"] == "hour"


def test_an_edited_or_foreign_file_is_no_saved_fit(saved, write):
    document = json.loads(saved.read_text())
    next(iter(document["fits"][0]["parameters"].values()))["value"] *= 2
    for text, says in (
        (json.dumps(document), "edited"),
        ("[1]", "not a saved fit"),
        ('{"schema": 2}', "newer"),
    ):
        with pytest.raises(relfit.InputError, match=says):
            relfit.predict(write(text, "other.json"))


def test_a_fit_is_immutable_and_survives_pickling(ranked):
    with pytest.raises(AttributeError):
        ranked.best.method = "ls"
    with pytest.raises(AttributeError):
        ranked.best.mean().value = 0
    assert pickle.loads(pickle.dumps(ranked)).to_dict() == ranked.to_dict()


def by_site(**options):
    records = relfit.read(weibull_sample(150).assign(site=np.tile(["north", "south", "east"], 50)))
    return relfit.compare(records, ["weibull", "linear"], by="site", **options).to_dict()


def test_groups_give_identical_results_whatever_runs_them():
    from dask.distributed import Client, LocalCluster

    alone = by_site()
    north = relfit.fit(relfit.read(weibull_sample(150)[::3]), "weibull")
    assert north.loglik in [fit["loglik"] for fit in alone["groups"]["north"]["fits"]]
    assert by_site(jobs=2) == alone
    with ThreadPoolExecutor(3) as threads:
        assert by_site(executor=threads) == alone
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        assert by_site(executor=client.get_executor()) == alone


def test_the_range_over_plausible_models_spans_each_one_s_interval():
    frame = weibull_sample(600, shape=2)
    early = frame.assign(time=frame.time.clip(upper=18), event=frame.event * (frame.time < 18))
    comparison = relfit.compare(relfit.read(early), method="mle")
    across, own = comparison.across_models, {fit.model.name: fit.life.b10 for fit in comparison.fits}
    assert {"weibull", "lognormal"} <= set(across.models)
    assert (
        across.b10.lower <= own["weibull"].lower
        and across.b10.upper >= own["lognormal"].upper > own["weibull"].upper
    )


def test_replacement_from_a_saved_file_uses_the_recommended_fit_without_the_others_doubts(tmp_path):
    comparison = relfit.compare(relfit.read(ROOT / "tests/files/bathtub.csv"))
    (saved := tmp_path / "fit.json").write_text(json.dumps(comparison.to_dict()))
    costed, plain = relfit.predict(saved, planned_cost=1, failure_cost=10), relfit.predict(saved)
    assert costed.model.name == "weibull+weibull" and "poor-fit" not in codes(costed)
    assert plain.model.name == comparison.best.model.name and {"poor-fit", "not-recommended"} <= codes(plain)


def test_the_range_over_models_puts_a_tenth_before_a_half():
    rows = "lower,upper,count|0,1,4|1,2,5|2,3,2|1,,99|2,,95|3,,95"
    across = relfit.compare(read(rows)).across_models
    assert 1 < across.b10.lower <= across.median.lower
