"""Counts the instructions in the AWC kernels' inner loops, as the compilers make them."""

import re
import shutil
import subprocess

from benchmarks.speed.timing import print_table
from firmware_export.sources import CSRC

# The compiler, the kernel, and the samples that one round of its longest loop takes.
KERNELS = {
    "aarch64, NEON": ("aarch64-linux-gnu-gcc", "portable", 1),
    "x86-64, SSE2": ("x86_64-linux-gnu-gcc", "portable", 1),
    "x86-64, AVX2": ("x86_64-linux-gnu-gcc", "avx2", 2),
    "x86-64, AVX-512": ("x86_64-linux-gnu-gcc", "avx512", 2),
}
_LOOP = re.compile(r"^(\.L\d+):\n((?:\t.*\n)*?)\t[bj]\w+\t\1\n", re.MULTILINE)


def _longest_loop(compiler: str, kernel: str) -> int:
    source = CSRC / "host" / f"pec_awc_{kernel}.c"
    command = [compiler, "-O3", "-S", f"-I{CSRC / 'core'}", str(source), "-o", "-"]
    bodies = [loop[2] for loop in _LOOP.finditer(subprocess.check_output(command, text=True))]
    return max(len(re.findall(r"^\t\w", body, re.MULTILINE)) + 1 for body in bodies)


def main() -> None:
    print_table(
        "The loop that predicts and learns one sample of two channels, both ways",
        ("kernel", "instructions"),
        (
            (name, f"{_longest_loop(compiler, kernel) / samples:.0f}")
            for name, (compiler, kernel, samples) in KERNELS.items()
            if shutil.which(compiler)
        ),
    )
