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
