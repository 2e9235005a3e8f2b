"""How often `predict` says that its input is out of range, and which cause it names.

Usage: python -m benchmarks.range_notices [DATA_FOLDER]

Each model is trained on one part of a person, and meets another part. With DATA_FOLDER, the real
people in `chb` and `siena` are tried beside the simulated ones.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import pec_edge
from pec_edge import Model, Recording, Sampling, Target, Training
from pec_edge.reading.signals.assembly import narrowed
from pec_edge.reading.signals.montage import Channel
from pec_edge.simulation import simulate_patient

_CAUSES = ("unit", "gain", "sampling rate", "channels' order", "montage")
Person = tuple[Model, list[Recording], list[Recording]]


def _simulated() -> Iterator[Person]:
    for seed in range(10, 26):
        whole = simulate_patient(9, 5, seed=seed, rough=seed % 2 == 1)
        early, late = replace(whole, end_s=6 * 3600), replace(whole, start_s=6 * 3600)
        if whole.events[0].onset_s < early.end_s:
            yield pec_edge.train(early), [early], [late]


def _real(data: Path) -> Iterator[Person]:
    for folder in sorted([*data.glob("chb/*/"), *data.glob("siena/*/")]):
        files = pec_edge.read_recordings(folder)
        early, late = files[: len(files) // 2], files[len(files) // 2 :]
        if len(early) > 1:
            model = pec_edge.train(early, Training(Target("ictal")), sampling=Sampling(period_s=2))
            yield model, early, late


def _swapped(one: Recording) -> Recording:
    rows = np.roll(range(len(one.channels)), 1).tolist()
    return narrowed(one, [Channel(name, row) for name, row in zip(one.channels, rows, strict=True)])


def _at_rate(one: Recording, factor: float) -> Recording:
    spans = {"start_s": one.start_s / factor, "end_s": one.end_s / factor}
    return replace(one, rate_mhz=round(one.rate_mhz * factor), start=None, events=(), **spans)  # type: ignore[arg-type]


def _cause(model: Model, recordings: Sequence[Recording]) -> str:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pec_edge.predict(model, recordings)
    said = " ".join(str(one.message) for one in caught)
    return next((cause for cause in _CAUSES if f"likely cause is the {cause}" in said), "none")


def main() -> None:
    """Print the counts of the causes for each kind of input."""
    warnings.simplefilter("ignore")
    groups = {"simulated": _simulated()}
    if sys.argv[1:]:
        groups["real"] = _real(Path(sys.argv[1]))
    for name, people in groups.items():
        counts: dict[str, Counter[str]] = {}
        for model, early, late in people:
            inputs = {
                "its training data": early,
                "later data": late,
                "channels in another order": [_swapped(one) for one in late],
                "twice the true rate stated": [_at_rate(one, 2) for one in late],
                "half the true rate stated": [_at_rate(one, 0.5) for one in late],
            }
            for kind, recordings in inputs.items():
                counts.setdefault(kind, Counter())[_cause(model, recordings)] += 1
        for kind, causes in counts.items():
            print(f"{name}, {kind}: {dict(causes)}")


if __name__ == "__main__":
    main()
