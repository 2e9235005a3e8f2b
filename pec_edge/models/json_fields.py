"""Checked reads from a model file's JSON. Each raises a ValueError that names the field."""

from typing import Any

import numpy as np

from pec_edge.arrays import Floats

MAX_NUMBER = 1e30
"""Far beyond any fitted value, and far enough from overflow that every margin is finite."""


def field_at(document: Any, path: str, *kinds: type) -> Any:
    """The value at a path such as "svm.kernel", which must be of one of these types."""
    value = document
    for key in path.split("."):
        if not isinstance(value, dict) or key not in value:
            raise ValueError(f"it has no {path}")
        value = value[key]
    if type(value) not in kinds:
        raise ValueError(f"{path} is {value!r:.40}")
    return value


def array_at(document: Any, path: str, *shape: int) -> Floats:
    """Finite numbers of this shape."""
    cells = np.array(field_at(document, path, int, float, list), object)
    if cells.shape != shape or not {type(cell) for cell in cells.flat} <= {int, float}:
        raise ValueError(f"{path} is not {' × '.join(map(str, shape)) or 1} number(s)")
    numbers = cells.astype(np.float64)
    if not (np.abs(numbers) <= MAX_NUMBER).all():
        raise ValueError(f"{path} has a number out of range")
    return numbers


def number_at(document: Any, path: str) -> float:
    """One finite number."""
    return float(array_at(document, path))


def names_at(document: Any, path: str) -> tuple[str, ...]:
    """One or more names."""
    names = field_at(document, path, list)
    if not names or not all(isinstance(name, str) and name for name in names):
        raise ValueError(f"{path} is not a list of names")
    return tuple(names)
