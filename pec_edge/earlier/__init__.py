"""All that exists only for an earlier release: its modules, its names and its stored forms.

Programs name modules in imports, and pickles name one for each class, as a scikit-learn pipeline
does with `pec_edge.transformer.FeatureTransformer`. modules.txt and names.txt say where each went,
so that the rest of the code knows only today's names.
"""

import sys
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

_PACKAGES = ("pec_edge.", "firmware_export.", "host_tools.")


def _rows(table: str) -> list[list[str]]:
    lines = Path(__file__).with_name(table).read_text(encoding="ascii").splitlines()
    return [line.split() for line in lines if line and not line.startswith("#")]


@cache
def homes() -> dict[str, list[str]]:
    """For each former module, the modules that hold its names today."""
    found: dict[str, list[str]] = {}
    for home, *formers in _rows("modules.txt"):
        for former in formers:
            folder = home.rpartition(".")[0] if former.startswith(".") else ""
            found.setdefault(folder + former, []).append(home)
    return found


@cache
def renamed() -> dict[str, dict[str, str]]:
    """For each module, its former names and the full name of each today."""
    found: dict[str, dict[str, str]] = {}
    for former, today in _rows("names.txt"):
        module, _, name = former.rpartition(".")
        found.setdefault(module, {})[name] = today
    return found


def _look_up(module: str, name: str) -> Any:
    if today := renamed().get(module, {}).get(name):
        home, _, name = today.rpartition(".")
        return getattr(import_module(home), name)
    for home in homes().get(module, []) if not name.startswith("__") else []:
        if hasattr(import_module(home), name):
            return getattr(import_module(home), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _Importer:
    """Finds former modules, and gives a module of today the names that it has lost."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        if not name.startswith(_PACKAGES) or (name not in homes() and name not in renamed()):
            return None
        former = ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path) or former
        if spec.origin is None:  # also a folder in which an upgrade left only its cache
            spec = former
        spec.loader.create_module = self.create_module  # type: ignore[method-assign, union-attr]
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = ModuleType(spec.name)
        vars(module)["__getattr__"] = partial(_look_up, spec.name)
        return module

    def exec_module(self, module: ModuleType) -> None:
        """Fill a former module, so that `import *` and `dir` find its names too."""
        for home in reversed(homes().get(module.__name__, [])):
            names = vars(import_module(home)).items()
            vars(module).update({name: value for name, value in names if name[:2] != "__"})
        for name in renamed().get(module.__name__, {}):
            setattr(module, name, _look_up(module.__name__, name))


def with_renamed_fields(**today: str) -> Callable[[Any, dict[str, Any]], None]:
    """A `__setstate__` for pickles in which some fields have their former names."""
    return lambda self, state: vars(self).update({today.get(k, k): v for k, v in state.items()})


def keep_importable() -> None:
    """Let `import` find the former modules and names."""
    sys.meta_path.insert(0, _Importer())
