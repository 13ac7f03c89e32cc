import io
from pathlib import Path

import numpy as np
import pandas as pd

import relfit
from relfit.models.registry import FAMILIES

ROOT = Path(__file__).parent.parent
MODELS = list(FAMILIES)


def read(text, inventory=None, **options):
    """Records from CSV text in which a | ends a line."""
    inventory = inventory and io.StringIO(inventory.replace("|", "\n"))
    return relfit.read(io.StringIO(text.replace("|", "\n")), inventory=inventory, **options)


def codes(result):
    return {note.code for note in result.notes}


def weibull_sample(size=60, seed=1, shape=1.8, scale=100.0):
    """Simulated lives, about half of them censored."""
    life, watch = scale * np.random.default_rng(seed).weibull(shape, (2, size))
    return pd.DataFrame({"time": np.minimum(life, watch), "event": (life <= watch).astype(int)})


def leaves(document, path=""):
    """A JSON document as {dotted path: value}."""
    if isinstance(document, dict | list):
        items = document.items() if isinstance(document, dict) else enumerate(document)
        return {key: value for name, item in items for key, value in leaves(item, f"{path}.{name}").items()}
    return {path: document}


def network(seed=1, size=1500, years=15, rate=0.3, drift=0.0, frailty=1.0):
    """Simulated mains from 2005 on: the log, the inventory, and each main's true breaks a year at the end.

    Iron breaks three times as often as plastic, and twice the diameter halves the rate.
    """
    random, iron = np.random.default_rng(seed), np.arange(size) % 2 == 0
    km, diameter = random.lognormal(-1.5, 0.6, size), random.choice([100, 200], size)
    mains = pd.DataFrame(
        {"asset": np.arange(size), "installed": random.integers(1950, 2000, size), "length_km": km}
    )
    mains = mains.assign(material=np.where(iron, "iron", "plastic"), diameter=diameter)
    truth = (
        rate
        * km
        * np.where(iron, 1, 1 / 3)
        * 100
        / diameter
        * (random.gamma(frailty**-2, frailty**2, size) if frailty else 1)
    )
    counts = random.poisson(np.outer(truth, np.exp(drift * (np.arange(years) + 0.5 - years))))
    asset, year = (np.repeat(index.ravel(), counts.ravel()) for index in np.indices(counts.shape))
    dates = pd.to_datetime((2005 + year).astype(str)) + pd.to_timedelta(
        random.integers(0, 365, len(year)), "D"
    )
    return pd.DataFrame({"asset": asset, "date": dates}), mains, truth


def monthly(counts, **options):
    """Events from a table of counts: a row for each month from January 2015, a column for each asset."""
    counts = np.reshape(counts, (len(counts), -1))
    month, asset = (np.repeat(index.ravel(), counts.ravel()) for index in np.indices(counts.shape))
    first = np.datetime64("2015-01") + np.arange(len(counts))
    days = first[month].astype("datetime64[D]") + np.arange(len(month)) % 28
    return relfit.read(
        pd.DataFrame({"asset": asset, "date": days}), since="2015", until=str(first[-1]), **options
    )
