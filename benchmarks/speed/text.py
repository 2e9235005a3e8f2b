"""Features of a long CSV against release 1, which must write the same table. Linux only."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.reading_memory import write_csv
from benchmarks.releases import release_1
from benchmarks.speed.timing import print_table

_HOURS = 20


def _cpu_s(command: list[str], environment: dict[str, str], recording: Path, table: Path) -> float:
    before = os.times()
    words = [*command, "features", str(recording), "--out", str(table)]
    subprocess.run(words, env=environment, check=True, stderr=subprocess.DEVNULL)
    return sum(os.times()[2:4]) - sum(before[2:4])


def main() -> None:
    if not release_1.in_history():
        print("\nThe comparison with release 1 needs the git history.")
        return
    with TemporaryDirectory() as folder:
        recording, ours, theirs = (Path(folder, f"{name}.csv") for name in ("eeg", "a", "b"))
        write_csv(recording, _HOURS)
        before_s = _cpu_s(release_1.command(), release_1.environment(), recording, theirs)
        today_s = _cpu_s([sys.executable, "-m", "host_tools"], dict(os.environ), recording, ours)
        if ours.read_bytes() != theirs.read_bytes():
            sys.exit("The table differs from release 1's.")
    print_table(
        f"`features` on a CSV of {_HOURS} hours and 3 channels, with the same table from both",
        ("", "pec-edge", "release 1", "ratio"),
        [("CPU time, s", f"{today_s:.1f}", f"{before_s:.1f}", f"{today_s / before_s:.2f}")],
    )
