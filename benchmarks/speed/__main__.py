"""Prints the figures of docs/performance.md. It writes 1 GB to a temporary folder.

Usage: python -m benchmarks.speed [PART...]
"""

import sys

from threadpoolctl import threadpool_limits

from benchmarks.speed import (
    cohorts,
    cycles,
    detector,
    device,
    files,
    inner_loops,
    preset,
    rivals,
    scaling,
    startup,
    text,
    threads,
    trees,
)

PARTS = {
    "rivals": rivals.main,
    "loops": inner_loops.main,
    "threads": threads.main,
    "scaling": scaling.main,
    "preset": preset.main,
    "cohorts": cohorts.main,
    "files": files.main,
    "text": text.main,
    "cycles": cycles.main,
    "device": device.main,
    "trees": trees.main,
    "detector": detector.main,
    "startup": startup.main,
}


def main() -> None:
    names = sys.argv[1:] or list(PARTS)
    if not set(names) <= set(PARTS):
        sys.exit(f"Name any of {', '.join(PARTS)}; or none, for all.")
    with threadpool_limits(1):
        for name in names:
            PARTS[name]()


if __name__ == "__main__":
    main()
