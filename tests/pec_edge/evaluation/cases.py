"""Small datasets on a grid of minutes: the window numbered m ends at minute m."""

from datetime import datetime

import numpy as np
import pandas as pd

from pec_edge import Dataset, Event, Sampling
from pec_edge.evaluation.folds import Fold, Scores, run_rules
from pec_edge.features.sets import feature_columns
from pec_edge.models.scoring import WarningScorer
from pec_edge.models.training import Fit
from pec_edge.time.timeline import Placement


def event(onset_min, minutes=1, label="sz"):
    return Event(onset_min * 60.0, minutes * 60.0, label)


def dataset(minutes, events, *, shift=None, channels="ABC", features="pec,markers", **more):
    """Noise in the windows that end at these minutes. shift(column) adds to it, in SDs."""
    sampling = Sampling(mains="50", features=features)
    minutes = np.asarray(minutes)
    columns = feature_columns(channels, sampling.features)
    noise = np.random.default_rng(more.get("seed", 0)).normal(size=(len(columns), len(minutes)))
    if shift:
        noise += np.array([np.broadcast_to(shift(column), len(minutes)) for column in columns])
    name, start_s = more.get("name", "case"), minutes * 60.0 - 2
    quality = np.where(np.isin(minutes, more.get("flat", [])), "flat", "ok")
    heads = {"recording": name, "start_s": start_s, "end_s": start_s + 2, "quality": quality}
    values = pd.DataFrame(0.4 * np.exp(0.02 * noise.T), columns=columns)
    placement = Placement(name, datetime(2030, 1, 1), (minutes[-1] + 1) * 60.0)
    table = pd.concat([pd.DataFrame(heads), values], axis=1)
    return Dataset(table, sampling, tuple(channels), start_s, tuple(sorted(events)), (placement,))


def before(minutes, onsets_min, span=10):
    ahead = np.array(onsets_min)[:, None] - np.asarray(minutes)
    return ((ahead >= 0) & (ahead <= span)).any(axis=0)


def planted(onsets_min=(60, 180, 290, 430, 520), size=3, where="", length=600, **more):
    """A patient in whom the columns whose names hold `where` rise before each seizure."""
    minutes = np.arange(1, length + 1)
    rise = size * before(minutes, onsets_min)
    return dataset(minutes, map(event, onsets_min), shift=lambda c: rise * (where in c), **more)


def sleeper(size=3):
    """Four cycles of 40 minutes of N2, 12 of REM in 30 s epochs, and 8 awake."""
    minutes = np.arange(1, 241)
    events = []
    for start in range(0, 240, 60):
        events += [event(start, 40, "n2"), event(start + 52, 8, "wake")]
        events += [event(start + 40 + half / 2, 0.5, "rem") for half in range(24)]
    rem = (minutes % 60 > 40) & (minutes % 60 <= 52)
    return dataset(minutes, events, shift=lambda _: size * rem)


def by_hand(examples, yes_min, rule):
    """The scores of a model that votes yes at just these minutes."""
    margin = np.where(np.isin(examples.end_s / 60, yes_min), 1.0, -1.0)
    margin[~examples.usable] = np.nan
    folds = (Fold(np.arange(len(margin)), Fit(None, rule, "given")),)
    return Scores(margin, run_rules(examples, margin, folds), folds)


def warned(warnings, onsets_s, horizon_s):
    """Whether each onset is predicted, by the product's scorer."""
    nothing = np.empty((0, 2))
    scorer = WarningScorer(np.asarray(onsets_s, float), horizon_s, nothing, nothing, nothing)
    return scorer.predicted(warnings)
