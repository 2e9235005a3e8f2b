"""Features of a day of EEG against merely loading it, and an archive on two cores. Linux only."""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import edfio

from benchmarks.speed.timing import best_s, print_table, run
from pec_edge import Reading, compute_features
from pec_edge.simulation import simulate_patient

_CHANNELS = ("E1", "E2", "E3")
_PIECE_S = 600
_RECORD_COUNT = slice(236, 244)

COMMAND = "import sys; from host_tools.cli import main; code = main(sys.argv[1:])"
_LOAD = (
    "import sys, edfio; edf = edfio.read_edf(sys.argv[1], lazy_load_data=True); code = 0; "
    f"signals = [edf.get_signal(name).data for name in {_CHANNELS}]"
)
PEAK = "; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]); sys.exit(code)"


def write_day(path: Path, channels: int = 23) -> None:
    """At 256 Hz. Ten simulated minutes repeat, so that writing is quick."""
    recording = simulate_patient(_PIECE_S / 3600, 0, n_channels=channels)
    signals = [
        edfio.EdfSignal(row, recording.rate_hz, label=name, physical_dimension="uV")
        for name, row in zip(
            recording.channels, recording.read(0, recording.n_samples).uv, strict=True
        )
    ]
    edf = edfio.Edf(signals, data_record_duration=1)
    whole = edf.to_bytes()
    header = bytearray(whole[: edf.bytes_in_header_record])
    header[_RECORD_COUNT] = b"86400   "
    with path.open("wb") as file:
        file.writelines([header, *[whole[len(header) :]] * (86_400 // _PIECE_S)])


def _load(path: Path) -> object:
    edf = edfio.read_edf(path, lazy_load_data=True)
    return [edf.get_signal(name).data for name in _CHANNELS]


def _programs(
    folder: Path, programs: dict[str, list[str | Path]], rounds: int
) -> tuple[dict[str, float], dict[str, float]]:
    """The wall time in seconds and the peak memory in MB of each script with its arguments."""
    peaks_mb = {}

    def measure(name: str) -> None:
        script, *words = programs[name]
        peaks_mb[name] = (
            int(run(folder, sys.executable, "-c", f"{script}{PEAK}", *words)) * 1.024e-3
        )

    rivals = {name: partial(measure, name) for name in programs}
    return best_s(rivals, rounds, time.perf_counter), peaks_mb


def _one_day(day: Path, features: list[str | Path]) -> None:
    calls: dict[str, Callable[[], object]] = {
        "ours": partial(compute_features, day, reading=Reading(channels=_CHANNELS)),
        "edfio": partial(_load, day),
    }
    calls_s = best_s(calls, 5, time.perf_counter)
    whole_s, peaks_mb = _programs(day.parent, {"ours": [*features, day], "edfio": [_LOAD, day]}, 5)
    print_table(
        "Sparse features of 3 channels from 24 hours of 23, against loading those 3",
        ("", "pec-edge", "edfio", "ratio"),
        (
            (name, *(f"{row[who]:.{digits}f}" for who in row), f"{row['ours'] / row['edfio']:.2f}")
            for name, row, digits in (
                ("the call, s", calls_s, 2),
                ("the whole program with its imports, s", whole_s, 2),
                ("its peak memory, MB", peaks_mb, 0),
            )
        ),
    )


def _archive(day: Path, features: list[str | Path]) -> None:
    days = [day.with_name(f"day{number}.edf") for number in range(20)]
    for path in days:
        path.hardlink_to(day)
    programs = {
        "2 days": [*features, *days[:2]],
        "20 days": [*features, *days],
        "20 days, `--jobs 2`": [*features, *days, "--jobs", "2"],
    }
    times_s, peaks_mb = _programs(day.parent, programs, 1)
    print_table(
        "An archive of such files",
        ("", "s", "against 20 days", "peak MB of the first process"),
        (
            (name, f"{s:.1f}", f"{s / times_s['20 days']:.2f}", f"{peaks_mb[name]:.0f}")
            for name, s in times_s.items()
        ),
    )


def main() -> None:
    with TemporaryDirectory() as folder:
        day, table = Path(folder, "day.edf"), Path(folder, "features.csv")
        write_day(day)
        features: list[str | Path] = [
            COMMAND,
            "features",
            "--channels",
            ",".join(_CHANNELS),
            "--out",
            table,
        ]
        _one_day(day, features)
        _archive(day, features)
