"""The forms that a model's project can take for someone else's firmware.

Every public name of the C begins with pec_ or PEC_, so no list is kept that a new one could miss.
Each model then has a core of its own, and the two may come from different releases.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from firmware_export.make import run_cmake, run_make
from firmware_export.model_code import model_files
from firmware_export.sources import as_second, c_folder, example_file, renamed, render
from pec_edge._core import Plan
from pec_edge.errors import InputError
from pec_edge.models.model import Model
from pec_edge.models.model_file import model_json

DEFAULT_PREFIX = "pec"

_PREFIX = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
_LONGEST = 32
_NAME = re.compile(r"\b(pec|PEC)(?=_|::)")


def checked_prefix(prefix: str) -> str:
    """The prefix without a final underscore, if it can begin a name in C, CMake and Arduino."""
    stem = prefix.removesuffix("_")
    if not _PREFIX.fullmatch(stem) or len(stem) > _LONGEST:
        raise InputError(
            f"--prefix is {prefix!r}. Give up to {_LONGEST} small letters, digits and single "
            "underscores that begin with a letter, such as sleep."
        )
    return stem


def with_prefix(files: Mapping[str, str], prefix: str) -> dict[str, str]:
    """The files, by path, with `prefix` in the place of pec in all names and paths."""

    def rename(text: str) -> str:
        return _NAME.sub(lambda name: prefix if name[0].islower() else prefix.upper(), text)

    return renamed(files, rename)


Files = dict[str, str]
"""Text by path."""


@dataclass(frozen=True)
class ProjectLayout:
    """`arrange` places the C files and adds what builds them. `build` makes the example."""

    name: str
    arrange: Callable[[Files], Files]
    build: Callable[[Path], object] | None

    def files(self, models: Sequence[Model], plans: Sequence[Plan], prefix: str) -> Files:
        """Every file of the project of one model, or of two that share a core."""
        first, *others = map(model_files, models, plans)
        code = c_folder("core") | first | as_second(dict(*others))
        files = self.arrange(code)
        files["README.md"] = render(
            "README.md", model=models[0], plan=plans[0], board=None, layout=self.name, second=others
        )
        stored = zip(("model.json", "model_2.json"), map(model_json, models), strict=False)
        return with_prefix(files, checked_prefix(prefix)) | dict(stored)


def _examples(code: Files) -> Files:
    """An example program for each model."""
    second = as_second(example_file())["example.c"]
    return example_file() | ({"example_2.c": second} if "model/pec_model_2.c" in code else {})


def _for_make(code: Files) -> Files:
    examples = _examples(code)
    return code | examples | {"Makefile": render("Makefile", board=None, second=len(examples) > 1)}


def _for_cmake(code: Files) -> Files:
    sources, examples = [path for path in code if path.endswith(".c")], _examples(code)
    return {
        **code,
        **examples,
        "CMakeLists.txt": render("CMakeLists.txt", sources=sources, examples=examples),
        "zephyr/module.yml": render("module.yml"),
    }


def _for_arduino(code: Files) -> Files:
    # Only src/ itself is on a sketch's include path.
    return {
        **{f"src/{PurePosixPath(path).name}": text for path, text in code.items()},
        "library.properties": render("library.properties"),
        "library.json": render("library.json"),
        "examples/Monitor/Monitor.ino": render("Monitor.ino"),
    }


LAYOUTS = (
    ProjectLayout("make", _for_make, run_make),
    ProjectLayout("cmake", _for_cmake, run_cmake),
    ProjectLayout("arduino", _for_arduino, None),
)


def find_layout(name: str) -> ProjectLayout:
    """The layout of this name, in any case."""
    for layout in LAYOUTS:
        if layout.name == name.lower():
            return layout
    raise InputError(f"--layout is {name!r}. Use make, cmake or arduino.")
