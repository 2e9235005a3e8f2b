"""`cycles` on years of markers against release 1, which must give the same results. Linux only."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.releases import release_1
from benchmarks.speed.timing import print_table
from pec_edge.cycles import SimulatedMarkers, simulate_markers

_DAYS, _CHANNELS = 730, 16
_WITH_PEAK = (
    "import sys; from host_tools.cli import main; code = main(sys.argv[1:]); "
    "print(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1]); "
    "sys.exit(code)"
)


class _Run(NamedTuple):
    cpu_s: float
    peak_mb: float
    summary: dict[str, Any]


def _save(made: SimulatedMarkers, path: Path) -> None:
    """Arrow writes the rows in a tenth of the time that `save` takes."""
    import pyarrow.csv

    SimulatedMarkers(made.table[:0], made.seizures_s, made.rate_per_day).save(path)
    plainly = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("ab") as file:
        pyarrow.csv.write_csv(pyarrow.Table.from_pandas(made.table), file, plainly)


def _run(python: list[str], environment: dict[str, str], table: Path) -> _Run:
    before = os.times()
    printed = subprocess.check_output(
        [*python, "-c", _WITH_PEAK, "cycles", table, "--json"],
        env=environment | {"OPENBLAS_NUM_THREADS": "1"},
        text=True,
    )
    summary, peak_kb = printed.rsplit(maxsplit=1)
    return _Run(sum(os.times()[2:4]) - sum(before[2:4]), int(peak_kb) / 1024, json.loads(summary))


def _kept(old: Any, new: Any) -> bool:
    """Whether all that release 1 says is still said, up to the rounding of sums."""
    if isinstance(old, dict):
        return all(key in new and _kept(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(_kept, old, new))
    return math.isclose(old, new, rel_tol=1e-6) if isinstance(old, float) else bool(old == new)


def main() -> None:
    if not release_1.in_history():
        print("\nThe comparison with release 1 needs the git history.")
        return
    with TemporaryDirectory() as folder:
        table = Path(folder, "markers.csv")
        _save(simulate_markers(_DAYS, channels=_CHANNELS, missing=0.1), table)
        old = _run(release_1.python(), release_1.environment(), table)
        new = _run([sys.executable], dict(os.environ), table)
    if not _kept(old.summary, new.summary):
        sys.exit(f"The results differ from release 1's:\n{old.summary}\n{new.summary}")
    print_table(
        f"`cycles` on {_DAYS} days of 3 markers and {_CHANNELS} channels, with the same results",
        ("", "pec-edge", "release 1", "ratio"),
        [
            (title, f"{today:.0f}", f"{before:.0f}", f"{today / before:.2f}")
            for title, today, before in (
                ("CPU time, s", new.cpu_s, old.cpu_s),
                ("peak memory, MB", new.peak_mb, old.peak_mb),
            )
        ],
    )
