import json

import pytest
from pytest import approx
from scipy import stats

import relfit
from tests.helpers import codes, read

FIRST = "asset,hours,status\nA,1500,S\nB,1500,S\nC,900,S\n"
LATER = "asset,hours,status\nA,1700,F\nB,2500,S\nC,1100,F\n"
RANGES = ["shape=1.5..3", "scale=1000..20000"]


def test_each_update_shows_the_belief_in_a_life_moving(write, tmp_path):
    study = relfit.Study(tmp_path / "s.relfit")
    first = study.update(write(FIRST), prior=RANGES)
    later = study.update(write(LATER))
    alone = relfit.fit(relfit.read(write(LATER)), prior=RANGES).life.b10
    assert later.before.life.b10.value == first.after.life.b10.value > later.after.life.b10.value
    assert (
        later.after.life.b10.value
        == relfit.compare(study.records()).best.life.b10.value
        == approx(alone.value)
    )
    assert [own["after"]["life"]["prior"]["observed"] for own in study.history().to_dict()["imports"]] == [
        0,
        2,
    ]
    assert "a tenth failing by" in later.report(tmp_path / "a.html").read_text()
    assert study.undo().after.life.b10.value == first.after.life.b10.value


def test_a_kept_prior_is_put_aside_only_with_a_word_or_a_note(write, tmp_path):
    study = relfit.Study(tmp_path / "s.relfit")
    study.update(write(LATER), prior=RANGES)
    assert relfit.fit(study.records(), "weibull", prior="none").method == "mle"
    assert "prior-unused" in codes(relfit.fit(study.records(), "weibull", "mle"))
    assert "prior-unused" in codes(relfit.availability(study)) & codes(relfit.forecast(study))
    assert study.update(prior="none").after.life is None


def test_a_study_holds_a_saved_fit_and_not_its_path(write, tmp_path):
    saved = write(json.dumps(relfit.fit(read("days,status|40,F|60,F|100,S"), "constant").to_dict()), "w.json")
    study = relfit.Study(tmp_path / "s.relfit")
    study.update(write(FIRST), prior=saved, worth=2)
    saved.unlink()
    expected = 5300 / 24 / 100
    assert study.update(write(LATER)).after.life.prior.factor.value == approx(
        stats.gamma.median(4) / (2 + expected), rel=0.01
    )
    assert study.update(worth=1).after.life.prior.factor.value == approx(
        stats.gamma.median(3) / (1 + expected), rel=0.01
    )


def test_a_study_keeps_mean_times_and_says_when_they_are_refuted(write, tmp_path):
    study, head = relfit.Study(tmp_path / "s.relfit"), "asset,failures,uptime_hours,downtime_hours\n"
    assert "prior-conflict" not in codes(
        study.update(write(head + "P,1,500,2"), prior="mtbf=3weeks,mttr=2", worth=10)
    )
    assert "prior-conflict" in codes(study.update(write(head + "P,40,2000,80")))
    assert relfit.availability(study).pooled.failure.rate == approx(5040 + 2000)
    with pytest.raises(relfit.InputError, match="holds totals"):
        study.update(prior=RANGES)


def test_a_recipe_keeps_a_prior_for_fits_and_for_studies(write, tmp_path):
    saved = write(
        json.dumps(relfit.fit(read("hours,status|400,F|600,F|1000,S"), "constant").to_dict()), "w.json"
    )
    (folder := tmp_path / "recipes").mkdir()
    relfit.inspect(write(LATER), prior=str(saved), worth=2, save=folder / "r.toml")
    assert 'prior = ["../w.json"]' in (folder / "r.toml").read_text()
    assert relfit.compare(relfit.read(folder / "r.toml")).best.prior.expected == approx(5.3)
    assert relfit.Study(tmp_path / "s.relfit").update(folder / "r.toml").after.life.prior.worth == 2
