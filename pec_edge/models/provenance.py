"""Notes in a model which windows it was trained on, so that it is never scored on them.

Names and clocks do not tell: files are renamed, and many patients have an eeg.edf of 1 January. So
the model keeps digests of a few runs of its feature rows. They hold no date, and no EEG.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.datasets.dataset import Dataset
from pec_edge.errors import InputError
from pec_edge.models.model import Model
from pec_edge.output.phrases import listed

_RUN = 8  # rows; a single one of few features may recur in another patient
_SPREAD_MARKS = 64
_ODD = np.uint64(0x9E3779B97F4A7C15)


def windows_seen(dataset: Dataset, columns: Sequence[str]) -> dict[str, str]:
    """For each recording: its first and last second, and then marks written as SECOND:DIGEST."""
    step = max(int(dataset.usable.sum()) // _SPREAD_MARKS, _RUN)
    seen = {}
    for name, starts_s, digests in _recordings(dataset, columns):
        marked = sorted({*range(0, len(digests), step), len(digests) - 1} - {-1})
        marks = [f"{starts_s[row]:.3f}:{digests[row]:x}" for row in marked]
        ends = f"{starts_s[0]:.3f} {starts_s[-1] + dataset.sampling.window_s:.3f}"
        seen[name] = " ".join([ends, *marks])
    return seen


def refuse_seen(model: Model, dataset: Dataset) -> list[str]:
    """Refuse time that the model was trained on. Returns cautions, where that cannot be told."""
    seen = model.trained_on.get("windows_seen")
    if not isinstance(seen, dict):
        return _by_names(model, dataset)
    try:
        trained = {str(name): _parsed(text) for name, text in seen.items()}
    except (AttributeError, ValueError, OverflowError):
        raise InputError("The model's `windows_seen` is damaged. Train it again.") from None
    owners = {digest: name for name, (*_, marks) in trained.items() for digest in marks.values()}
    for name, starts_s, digests in _recordings(dataset, dataset.columns):
        if len(same := digests[np.isin(digests, np.array([*owners], np.uint64))]):
            raise _seen(name, owners[int(same[0])], trained[owners[int(same[0])]][1])
        # Windows that begin at other moments have other features, so there the name decides.
        ends_s = starts_s + dataset.sampling.window_s
        moments = set(starts_s[: len(digests)].round(3).tolist())
        for other, (first_s, last_s, marks) in trained.items():
            named = name in (other, other.partition("/")[2]) and not moments & {*marks}
            if named and ((ends_s > first_s) & (starts_s < last_s)).any():
                raise _seen(name, other, last_s)
    return []


def _parsed(text: str) -> tuple[float, float, dict[float, int]]:
    first, last, *marks = text.split()
    pairs = (mark.split(":") for mark in marks)
    return float(first), float(last), {float(at): int(np.uint64(int(x, 16))) for at, x in pairs}


def _seen(name: str, trained: str, last_s: float) -> InputError:
    alias = "" if name == trained else f", as {trained}"
    return InputError(
        f"The model was trained on {name}{alias}, up to {last_s:.0f} s into it, and would flatter "
        "itself there. Give other recordings, or only later time with --from."
    )


def _by_names(model: Model, dataset: Dataset) -> list[str]:
    """A model without digests lists its recordings, but not which parts of them it saw."""
    if isinstance(data := model.trained_on.get("data"), list):
        sets = listed(re.split(r" \(|,", str(one))[0] for one in data)
        return [f"On data that it was trained on, the model flatters itself. Those are: {sets}."]
    names = model.trained_on.get("recordings")
    known = {str(name) for name in names} if isinstance(names, list) else set()
    known |= {name.partition("/")[2] for name in known}
    begun_s = dataset.table.groupby("recording", sort=False)["start_s"].min()
    shared = begun_s[begun_s.index.isin(known)]
    if len(whole := shared[shared < dataset.sampling.period_s]):
        raise InputError(
            f"The model was trained on {listed(map(str, whole.index), 4)}, and would flatter "
            "itself there. Give other recordings, or only later time with --from. If that is "
            "another recording of the same name, rename it."
        )
    return [
        "The model does not say which windows it was trained on. Make sure that none of them is "
        "among these."
    ]


def _recordings(
    dataset: Dataset, columns: Sequence[str]
) -> Iterator[tuple[str, Floats, np.ndarray]]:
    """Each one's name, its usable windows' own seconds, and a digest of each run of those."""
    place = {name: index for index, name in enumerate(dataset.columns)}
    chosen = [place[name] for name in columns]
    own_s = dataset.table["start_s"].to_numpy(float)
    for name, every in dataset.table.groupby("recording", sort=False).indices.items():
        if len(rows := np.asarray(every)[dataset.usable[every]]):
            # Single precision, so that a table written with fewer digits mostly still matches.
            bits = dataset.values[np.ix_(rows, chosen)].astype(np.float32).view(np.uint32)
            single, count = _mixed(bits.T), max(len(rows) - _RUN + 1, 0)
            yield (
                str(name),
                own_s[rows],
                _mixed(np.array([single[k:][:count] for k in range(_RUN)])),
            )


def _mixed(words: np.ndarray) -> np.ndarray:
    """A 64-bit digest of each column."""
    digests = np.zeros(words.shape[1], np.uint64)
    for word in words:
        digests = (digests ^ word) * _ODD
        digests ^= digests >> np.uint64(29)
    return digests
