"""Composite fits beside SurPyval's: the time on the dams, and the likelihood on simulated samples."""

import timeit
import warnings

import numpy as np
import surpyval
from calibrate_models import COMPOSITES, censored

import relfit

warnings.simplefilter("ignore")


def limited(**data):
    found = surpyval.Weibull.fit(**data, lfp=True)
    return {"share": found.lfp_p, "shape": found.params[1], "scale": found.params[0]}


def shifted(**data):
    found = surpyval.Weibull.fit(**data, offset=True)
    return {"shift": found.gamma, "shape": found.params[1], "scale": found.params[0]}


def mixed(**data):
    found = surpyval.MixtureModel(dist=surpyval.Weibull, m=2)
    found.fit(**data)
    (scale_1, shape_1), (scale_2, shape_2) = found.params
    return {
        "share": found.w[0],
        "shape_1": shape_1,
        "scale_1": scale_1,
        "shape_2": shape_2,
        "scale_2": scale_2,
    }


def loglik(name, parameters, frame):
    """SurPyval allows a negative shift, which is no model of ours."""
    try:
        model = relfit.predict(name, {key: float(value) for key, value in parameters.items()}).model
    except relfit.InputError:
        return np.nan
    failed = frame.time[frame.event == 1].to_numpy()
    return np.log(model.hazard(failed)).sum() - model.cumulative_hazard(frame.time.to_numpy()).sum()


def dams():
    records = relfit.datasets.load("dam_failures")
    seen = records.observations().merged
    data = {
        "xl": np.append(seen.lower, seen.oldest),
        "xr": np.append(seen.upper, np.inf),
        "n": np.append(seen.ranged, records.unlisted).astype(int),
    }
    ours = min(timeit.repeat(lambda: relfit.fit(records, "limited-weibull"), number=1, repeat=7))
    theirs = min(timeit.repeat(lambda: limited(**data), number=1, repeat=7))
    print(
        f"Dams, limited-weibull: relfit {ours:.3f} s, SurPyval {theirs:.3f} s, {theirs / ours:.0f} times "
        "faster"
    )


def samples(name, peer):
    gaps, seconds = [], np.zeros(2)
    for seed in range(200):
        frame = censored(relfit.predict(name, COMPOSITES[name]).model, 150, 400, np.random.default_rng(seed))
        records, began = relfit.read(frame), timeit.default_timer()
        try:
            ours = relfit.fit(records, name).loglik
        except relfit.NoEstimateError:
            ours = -np.inf
        between = timeit.default_timer()
        theirs = peer(x=frame.time.to_numpy(), c=1 - frame.event.to_numpy())
        seconds += between - began, timeit.default_timer() - between
        gaps.append(ours - loglik(name, theirs, frame))
    gaps = np.array(gaps)
    counts = (gaps > 1e-4).sum(), (abs(gaps) <= 1e-4).sum(), (gaps < -1e-4).sum(), np.isnan(gaps).sum()
    print(f"| {name} | {seconds[0] * 5:.0f} ms | {seconds[1] * 5:.0f} ms | {' | '.join(map(str, counts))} |")


if __name__ == "__main__":
    dams()
    print("| Model | relfit | SurPyval | relfit higher | Equal | Lower | Not comparable |")
    for name, peer in {
        "limited-weibull": limited,
        "shifted-weibull": shifted,
        "mixed-weibull": mixed,
    }.items():
        samples(name, peer)
