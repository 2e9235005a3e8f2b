"""Four kinds of model, a recording that takes each through all it can do, and their records."""

import subprocess
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import pec_edge
from pec_edge import PecWarning, Sampling, Svm, Training
from pec_edge.features.windows import QUALITIES
from pec_edge.models.presets import preset
from tests.patients import RATE_HZ, loud_patient

FIRMWARES = Path(__file__).parent / "firmwares"
KINDS = ("linear", "rbf", "bands", "robust")
NAMES = ("pec_a", 'PEC_B"/*')
"""A prefix must leave these alone."""


@cache
def _patient():
    return loud_patient(80, (15, 65), NAMES)


@cache
def model_of(kind):
    """One of KINDS, or "all" for the robust preset with an RBF kernel."""
    training, sampling = preset("robust")
    rbf = Svm("rbf", max_windows=60)
    training, sampling = {
        "linear": (Training(), Sampling()),
        "rbf": (Training(svm=rbf), Sampling()),
        "bands": (Training(), Sampling(features=("bands",))),
        "robust": (training, sampling),
        "all": (replace(training, svm=rbf), sampling),
    }[kind]
    with warnings.catch_warnings(action="ignore", category=PecWarning):  # of the highest band
        model = pec_edge.train(_patient(), training, sampling=replace(sampling, period_s=10))
    return replace(model, rule=replace(model.rule, hold_s=40))


@cache
def recording():
    """Twenty minutes around a seizure, with a gap, a flat span, a railed one and an artefact."""
    signals = _patient().read(0, 20 * 60 * RATE_HZ).uv
    signals[0, 50 * RATE_HZ : 95 * RATE_HZ] = np.nan
    signals[1, 120 * RATE_HZ : 125 * RATE_HZ] = 3
    signals[0, 141 * RATE_HZ : 142 * RATE_HZ] = 2e6
    signals[1, 160 * RATE_HZ : 175 * RATE_HZ] *= 50
    return pec_edge.from_array(signals, RATE_HZ, NAMES)


@cache
def expected(kind):
    """What `predict` gives."""
    with warnings.catch_warnings(action="ignore", category=PecWarning):
        table = pec_edge.predict(model_of(kind), recording(), with_features=True)
    guarded = {"artefact"} if kind in ("robust", "all") else set()
    assert set(table["quality"]) == {"ok", "gap", "flat", "clipped"} | guarded
    assert table["risk"].isna().any()
    assert np.diff(table["warning"]).min() == -1
    assert ((table["warning"] == 1) & (table["risk"] < 1)).any()  # it is being held
    return table


def run_on_frames(command, folder):
    """Run a program of firmwares/ on the recording, and return its output."""
    nv, clipped = recording().read(0, recording().n_samples)
    np.vstack([nv, clipped.any(axis=0)], dtype=np.int32).T.tofile(folder / "frames")
    with (folder / "frames").open("rb") as frames:
        return subprocess.check_output(command, stdin=frames, cwd=folder)


def differing(kind, output):
    """The columns in which the rows of pec_rows.h do not have the bits of `predict`."""
    table, columns = expected(kind), model_of(kind).classifier.columns
    rows = np.frombuffer(output).reshape(len(table), -1)
    number, quality, margin, vote, yes, usable, warning, *features = rows.T
    found = {
        "start_s": number * 10,
        "margin": np.where(vote < 0, np.nan, margin),
        "vote": np.where(vote < 0, np.nan, vote),
        "risk": np.where(usable > 0, yes / np.maximum(usable, 1), np.nan),
        "warning": warning,
    }
    names = np.array(QUALITIES)[quality.astype(int)]
    for column, values in zip(columns, features, strict=True):
        found[column] = np.where(names == "gap", np.nan, values)
    same = {name: same_bits(table[name], values) for name, values in found.items()}
    same["quality"] = list(names) == list(table["quality"])
    return [name for name in same if not same[name]]


def same_bits(column, values):
    pair = column.to_numpy(float, na_value=np.nan), np.asarray(values, float)
    first, second = (np.where(np.isnan(each), np.nan, each).tobytes() for each in pair)
    return first == second
