import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from host_tools.cli import main
from pec_edge.errors import naming_flags

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

os.environ.pop("PEC_EDGE_KEY", None)  # a developer's own device is none of the tests' business

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("PEC_EDGE_DATA", ROOT.parent / "shared" / "data"))


# The files that emulate minutes of a Pico. Begun last, one would leave the other cores idle.
LONGEST = ("test_docs.py", "test_loop.py", "test_emulated.py")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in LONGEST)


def pytest_runtest_setup(item):
    if item.get_closest_marker("real_data") and not DATA.is_dir():
        pytest.skip("no public EEG here: set PEC_EDGE_DATA (see docs/development.md)")


@pytest.fixture(scope="session", autouse=True)
def _messages_as_written():
    """Tests match messages as the source has them. test_errors.py tries Python's wording."""
    with naming_flags():
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public EEG, for tests marked real_data."""
    return DATA


@pytest.fixture(scope="session")
def require():
    """require(program, debian_package) gives the program's path, or skips; under CI it fails."""

    def find(program, package):
        path = shutil.which(program)
        if path is None:
            stop = pytest.fail if os.environ.get("CI") else pytest.skip
            stop(f"{program} is missing: install the Debian package {package}")
        return path

    return find


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """cli("features", path, ...) runs a command in this process and expects the exit `code`."""

    def run(*words, code=0):
        capsys.readouterr()
        outcome = Outcome(main([str(word) for word in words]), *capsys.readouterr())
        assert outcome.code == code, outcome.err
        return outcome

    return run
