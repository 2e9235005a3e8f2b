"""The CMake and Arduino libraries inside other people's builds, against `predict`."""

import configparser
import io
import json
import subprocess

import numpy as np
import pandas as pd
import pytest

from firmware_export import export
from firmware_export.layouts import with_prefix
from firmware_export.make import run_example
from pec_edge import save_model
from pec_edge.models.prediction import first_difference
from tests.firmware_export.kinds import (
    FIRMWARES,
    KINDS,
    differing,
    expected,
    model_of,
    recording,
    run_on_frames,
    same_bits,
)

pytestmark = pytest.mark.slow

STRICT = "-Wall -Wextra -Wconversion -Wshadow -pedantic -Werror"
ARDUINO = FIRMWARES / "arduino"


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture
def cmake(require, tmp_path):
    """Builds tmp_path/program from these lines."""

    def build(*lines):
        head = ["cmake_minimum_required(VERSION 3.13)", "set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ..)"]
        (tmp_path / "CMakeLists.txt").write_text("\n".join([*head, *lines]))
        run(require("cmake", "cmake"), "-S.", "-Bbuild", cwd=tmp_path)
        run("cmake", "--build", "build", cwd=tmp_path)

    return build


def test_four_models_in_a_cpp_program_with_hostile_flags_give_the_hosts_records(
    cmake, require, tmp_path
):
    require("g++", "g++")
    prefixes = {kind: kind for kind in KINDS} | {"robust": "pec"}
    rows = {"pec_rows.h": (FIRMWARES / "pec_rows.h").read_text()}
    for kind, prefix in prefixes.items():
        export(model_of(kind), tmp_path / f"{kind} model", layout="cmake", prefix=prefix)
        for name, text in with_prefix(rows, prefix).items():
            (tmp_path / name).write_text(text)
    (tmp_path / "main.cpp").write_text((FIRMWARES / "four_models.cpp").read_text())
    cmake(
        "project(program CXX)",
        f"add_compile_options(-Ofast -march=native -flto -fsingle-precision-constant {STRICT})",
        "add_link_options(-Ofast -flto)",
        *(f'add_subdirectory("{kind} model")' for kind in KINDS),
        "add_executable(program main.cpp)",
        "target_compile_options(program PRIVATE -fshort-enums)",
        *(f"target_link_libraries(program PRIVATE {each}::model)" for each in prefixes.values()),
    )
    run_on_frames(["./program"], tmp_path)
    for kind in KINDS:
        assert differing(kind, (tmp_path / f"{kind}.rows").read_bytes()) == []


@pytest.mark.parametrize("framework", ["esp_idf", "zephyr"])
def test_a_stand_in_for_a_framework_builds_the_library_in_its_own_way(cmake, tmp_path, framework):
    folder = export(model_of("robust"), tmp_path / "library", layout="cmake")
    cmake(
        "project(program C)",
        "add_compile_options(-fsingle-precision-constant)",
        f'add_executable(program "{FIRMWARES}/one_model.c")',
        f'set(MODEL "{folder}")',
        f'include("{FIRMWARES}/{framework}.cmake")',
    )
    assert differing("robust", run_on_frames(["./program"], tmp_path)) == []


def test_esp_idf_can_read_the_component_in_a_script(require, tmp_path):
    export(model_of("linear"), tmp_path, layout="cmake")
    script = ["-P", FIRMWARES / "esp_idf.cmake"]
    done = run(require("cmake", "cmake"), f"-DMODEL={tmp_path}", *script, cwd=tmp_path)
    assert done.stderr == "registered\n"


def test_two_models_with_one_prefix_are_told_the_remedy(cmake, tmp_path):
    for kind in KINDS[:2]:
        export(model_of(kind), tmp_path / kind, layout="cmake")
    with pytest.raises(AssertionError, match=r"its own\s+--prefix"):
        cmake("project(program C)", *(f"add_subdirectory({kind})" for kind in KINDS[:2]))


@pytest.mark.parametrize(("layout", "built"), [("make", "."), ("cmake", "build")])
def test_the_command_builds_an_example_under_a_prefix(cli, require, tmp_path, layout, built):
    require(layout, layout)
    save_model(model_of("robust"), tmp_path / "model.json")
    out = tmp_path / "project"
    options = ["--out", out, "--layout", layout, "--prefix", "left_"]
    said = cli("export", tmp_path / "model.json", *options, "--build").out
    assert str(out / built / "example") in said
    assert first_difference(expected("robust"), run_example(out / built, recording())) is None

    export(model_of("linear"), out, layout=layout)
    assert not (out / built / "example").exists()
    assert not list(out.glob("[cm]o*/left_*"))


def test_nothing_escapes_the_prefix(require, tmp_path):
    src = export(model_of("all"), tmp_path, layout="arduino", prefix="left") / "src"
    assert all(path.name.startswith("left_") for path in src.iterdir())
    run(require("gcc", "gcc"), "-r", "-o", "all.o", *src.glob("*.c"), cwd=tmp_path)
    symbols = run("nm", "-gj", "--defined-only", "all.o", cwd=tmp_path).stdout.split()
    assert "left_stream_push" in symbols
    assert [name for name in symbols if not name.startswith("left_")] == []

    def macros(text):
        (tmp_path / "macros.c").write_text(text)
        lines = run("gcc", "-dM", "-E", "-Isrc", "macros.c", cwd=tmp_path).stdout.splitlines()
        return {line.split()[1] for line in lines}

    headers = ("float", "limits", "stdbool", "stddef", "stdint")
    standard = "".join(f"#include <{name}.h>\n" for name in headers)
    ours = macros('#include "left_model.h"\n') - macros(standard)
    assert [name for name in ours if not name.startswith("LEFT_")] == []


def test_the_manifests_name_the_library_and_its_header(tmp_path):
    export(model_of("linear"), tmp_path / "a", layout="Arduino", prefix="left")
    parser = configparser.ConfigParser()
    parser.read_string("[library]\n" + (tmp_path / "a" / "library.properties").read_text())
    arduino, pio = parser["library"], json.loads((tmp_path / "a" / "library.json").read_text())
    needed = "name version author maintainer sentence paragraph category url architectures"
    assert set(needed.split()) <= set(arduino)
    assert arduino["name"] == pio["name"] == "left_model"
    assert arduino["includes"] == pio["headers"]
    assert (tmp_path / "a" / "src" / pio["headers"]).is_file()
    export(model_of("linear"), tmp_path / "c", layout="cmake", prefix="left")
    assert "name: left_model\n" in (tmp_path / "c" / "zephyr" / "module.yml").read_text()


def build_sketch(require, folder, chip):
    """As Arduino's builder does it: all of src/ as C, the sketch as C++, with one set of flags."""
    compiler = require("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    flags = [*chip.split(), "-mthumb", "-Os", "-Isrc", f"-I{ARDUINO}", *STRICT.split()]
    run(compiler, *flags, "-std=gnu11", "-c", *folder.glob("src/*.c"), cwd=folder)
    sketch = ["-xc++", "examples/Monitor/Monitor.ino", ARDUINO / "core.cpp", "-xnone"]
    cpp = ["-std=gnu++11", "-fno-exceptions", "-fno-rtti", "--specs=rdimon.specs"]
    cpp.append("-Wl,--section-start=.vectors=0")
    objects = folder.glob("*.o")
    run(compiler, *flags, *cpp, "-o", "sketch", *sketch, *objects, "-lm", cwd=folder)


@pytest.mark.parametrize(
    ("kind", "board", "chip"),
    [
        ("robust", "mps2-an385", "-mcpu=cortex-m0plus"),
        ("all", "mps2-an500", "-mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-d16 -ffast-math -flto"),
    ],
)
def test_the_sketch_on_an_emulated_cortex_m_prints_the_hosts_records(
    require, tmp_path, kind, board, chip
):
    build_sketch(require, export(model_of(kind), tmp_path, layout="arduino", prefix="left"), chip)
    nv, clipped = recording().read(0, recording().n_samples)
    cells = np.where(nv == np.iinfo(np.int32).min, np.nan, nv / 1000).T
    ends = np.where(clipped.any(axis=0), " !\r\n", "\n")
    lines = [f"{a:.3f}, {b:.3f}{end}" for (a, b), end in zip(cells, ends, strict=True)]
    for index, line in enumerate(["1\n", "1 2 3\n", "1 x\n", "1 3e6\n", "1 2" + " " * 99 + "\n"]):
        lines[(50 + 10 * index) * 128] = line  # each in the place of the gap in one window
        lines[(50 + 10 * index) * 128 + 1 : (52 + 10 * index) * 128] = ["1 2\n"] * 255
    (tmp_path / "samples.txt").write_text("".join(lines))
    qemu = [require("qemu-system-arm", "qemu-system-arm"), "-M", board, "-display", "none"]
    done = run("timeout", "300", *qemu, "-semihosting", "-kernel", "sketch", cwd=tmp_path)
    found = pd.read_csv(io.StringIO(done.stdout), dtype=object)
    table = expected(kind)
    assert list(found["quality"]) == list(table["quality"])
    assert all(same_bits(table[n], found[n].map(float)) for n in ("margin", "risk", "warning"))
    assert done.stderr == "".join(str(int(warning)) for warning in table["warning"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--layout", "meson"], "Use make, cmake or arduino"),
        (["--layout", "cmake", "--board", "microbit"], "Leave out one or the other"),
        (["--prefix", "left", "--board", "native"], "Leave out one or the other"),
        (["--layout", "arduino", "--build"], "Leave out --build"),
        *((["--prefix", bad], "small letters") for bad in ("", "2a", "../a", "A", "a__", "a" * 33)),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(cli, tmp_path, options, message):
    save_model(model_of("linear"), tmp_path / "model.json")
    done = cli("export", tmp_path / "model.json", "--out", tmp_path / "out", *options, code=2)
    assert message in done.err
    assert not (tmp_path / "out").exists()
