"""Builds an exported project with make or CMake, and runs its example program on a recording."""

import os
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from pec_edge.datasets.stored_table import read_table
from pec_edge.errors import DeviceError
from pec_edge.parallel.progress import track
from pec_edge.recording import Recording


def need_program(program: str, package: str) -> str:
    """The path of a program, or an error that names its Debian package."""
    path = shutil.which(program)
    if path is None:
        raise DeviceError(f"{program} is not installed. On Debian or Ubuntu: apt install {package}")
    return path


def run_make(folder: Path, *words: str) -> str:
    """Run make with these targets and variables, and return what it printed."""
    return _run(folder, need_program("make", "make"), "-s", *words)


def run_cmake(folder: Path) -> None:
    """Configure and build in the project's folder `build`."""
    cmake = need_program("cmake", "cmake")
    _run(folder, cmake, "-S", ".", "-B", "build", "-DCMAKE_BUILD_TYPE=Release")
    _run(folder, cmake, "--build", "build")


def _run(folder: Path, *command: str) -> str:
    # An outer make, as in `make demo`, must not hand its own flags and variables down.
    environment = {k: v for k, v in os.environ.items() if k not in ("MAKEFLAGS", "MAKELEVEL")}
    environment["LC_ALL"] = "C"  # callers read the linker's messages
    done = subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if done.returncode != 0:
        ending = "\n".join(line[:300] for line in done.stdout.splitlines()[-12:])
        raise DeviceError(f"The build in {folder} failed. Check the compiler; it said:\n{ending}")
    return done.stdout


_BLOCK = 2**16


def run_example(folder: Path, recording: Recording, program: str = "example") -> pd.DataFrame:
    """Pipe a recording, from its start to its `end_s`, through the built `example`."""
    stop = min(round(recording.span_s[1] * recording.rate_hz), recording.n_samples)
    with tempfile.TemporaryDirectory() as scratch:
        rows = Path(scratch) / "records.csv"
        command = [str(folder.resolve() / program), "--binary"]
        with (
            rows.open("wb") as output,
            suppress(BrokenPipeError),
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output) as running,
        ):
            for first in track(range(0, stop, _BLOCK), "Running the exported C"):
                nv, clipped = recording.read(first, min(first + _BLOCK, stop))
                frames = np.vstack([nv, clipped.any(axis=0)], dtype=np.int32).T
                running.stdin.write(frames.tobytes())  # type: ignore[union-attr]
        if running.wait() != 0:
            raise DeviceError(f"{command[0]} ended with {running.returncode}. Export it again.")
        return read_table(rows)
