"""The earlier releases, built from the git history, to run beside today's code."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

_ROOT = Path(__file__).parents[1]


class Release(NamedTuple):
    """An earlier release. It shares today's libraries."""

    number: int
    commit: str

    def in_history(self) -> bool:
        """False in an unpacked archive or a shallow clone."""
        asking = ["git", "-C", str(_ROOT), "cat-file", "-e", self.commit]
        return subprocess.run(asking, capture_output=True, check=False).returncode == 0

    def install(self) -> Path:
        """The folder of its packages, built on first use."""
        target = _ROOT / "build" / f"release_{self.number}-{sys.implementation.cache_tag}"
        if target.is_dir():
            return target
        target.parent.mkdir(exist_ok=True)
        with TemporaryDirectory(dir=target.parent) as scratch:
            source, built = Path(scratch, "source"), Path(scratch, "built")
            self._run("git", "clone", "--quiet", "--shared", "--no-checkout", _ROOT, source)
            self._run("git", "-C", source, "checkout", "--quiet", self.commit)
            pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"]
            self._run(*pip, "--target", built, source)
            if not target.is_dir():  # or another process was faster
                built.rename(target)
        return target

    def python(self) -> list[str]:
        """The words that start an interpreter which, in `environment()`, imports this release."""
        return [sys.executable, "-P"]

    def command(self) -> list[str]:
        """The words that, in `environment()`, stand for this release's `pec-edge`."""
        return [*self.python(), "-m", "host_tools"]

    def environment(self) -> dict[str, str]:
        """This process's variables, with this release first on Python's path."""
        return {**os.environ, "PYTHONPATH": str(self.install())}

    def _run(self, *words: str | Path) -> None:
        done = subprocess.run(words, capture_output=True, text=True, check=False)
        if done.returncode:
            said = done.stdout + done.stderr
            raise RuntimeError(f"Release {self.number} could not be built:\n{said}")


release_1 = Release(1, "8f22ca8")
release_2 = Release(2, "faebafa")
