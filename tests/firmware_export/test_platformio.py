"""An export built by PlatformIO's own core, against `predict`. docs/porting.md has the set-up.

What the core would fetch from its registry is put in its place beforehand, so nothing is fetched:
SCons, which is installed beside it, and a platform for this computer's compiler.
"""

import json
import os
import shutil
import subprocess

import pytest

from firmware_export import export
from tests.firmware_export.kinds import FIRMWARES, differing, model_of, run_on_frames

pytestmark = pytest.mark.slow

PROJECT = """
[env:host]
platform = host
build_flags = -O2 -ffast-math -fsingle-precision-constant
"""


def install(folder, kind, name, version):
    spec = {"owner": "platformio", "id": None, "name": name, "requirements": None, "uri": None}
    facts = {"type": kind, "name": name, "version": version, "spec": spec}
    (folder / ".piopm").write_text(json.dumps(facts))


def test_platformio_builds_the_library_and_it_gives_the_hosts_records(tmp_path):
    if (pio := os.environ.get("PEC_EDGE_PIO")) is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("PEC_EDGE_PIO does not name PlatformIO: see .ci/run")
    core, project = tmp_path / "core", tmp_path / "project"
    shutil.copytree(FIRMWARES / "platformio", core / "platforms" / "host")
    install(core / "platforms" / "host", "platform", "host", "1.0.0")
    (scons := core / "packages" / "tool-scons").mkdir(parents=True)
    (scons / "scons.py").write_text("from SCons.Script import main\n\nmain()\n")
    (scons / "package.json").write_text('{"name": "tool-scons", "version": "4.41101.0"}')
    install(scons, "tool", "tool-scons", "4.41101.0")

    export(model_of("robust"), project / "lib" / "pec_model", layout="arduino")
    (project / "src").mkdir()
    for name in ("one_model.c", "pec_rows.h"):
        shutil.copy(FIRMWARES / name, project / "src")
    (project / "platformio.ini").write_text(PROJECT)
    settings = {
        "PATH": os.environ["PATH"],
        "HOME": str(tmp_path),
        "PLATFORMIO_CORE_DIR": str(core),
        "PLATFORMIO_SETTING_ENABLE_TELEMETRY": "no",
        "PLATFORMIO_DISABLE_UPGRADE_CHECK": "true",
    }
    done = subprocess.run([pio, "run"], cwd=project, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    program = project / ".pio" / "build" / "host" / "program"
    assert differing("robust", run_on_frames([program], tmp_path)) == []
