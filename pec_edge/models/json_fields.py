"""Checked reads from a model file's JSON. Each raises a ValueError that names the field."""

import reprlib
from typing import Any

import numpy as np

from pec_edge.arrays import Floats, Ints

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
        raise ValueError(f"{path} is {reprlib.repr(value):.40}")
    return value


def array_at(document: Any, path: str, *shape: int) -> Floats:
    """Finite numbers of this shape."""
    cells = field_at(document, path, int, float, list)
    if not _has_shape(cells, shape):
        raise ValueError(f"{path} is not {' × '.join(map(str, shape)) or 1} number(s)")
    numbers = np.array(cells, np.float64)
    if not numbers.size or not -MAX_NUMBER <= numbers.min() <= numbers.max() <= MAX_NUMBER:
        raise ValueError(f"{path} has a number out of range")
    return numbers


def integers_at(document: Any, path: str, allowed: range, *shape: int) -> Ints:
    """Whole numbers of this shape, within a range."""
    numbers = array_at(document, path, *shape)
    if (numbers % 1).any() or numbers.min() < allowed.start or numbers.max() >= allowed.stop:
        raise ValueError(f"{path} has a number that is out of range, or not whole")
    return numbers.astype(np.int64)


def _has_shape(cells: Any, shape: tuple[int, ...]) -> bool:
    if not shape:
        return type(cells) in (int, float)
    if type(cells) is not list or len(cells) != shape[0]:
        return False
    if len(shape) == 1:
        return set(map(type, cells)) <= {int, float}
    return all(_has_shape(row, shape[1:]) for row in cells)


def number_at(document: Any, path: str) -> float:
    """One finite number."""
    return float(array_at(document, path))


def names_at(document: Any, path: str) -> tuple[str, ...]:
    """One or more names."""
    names = field_at(document, path, list)
    if not names or not all(isinstance(name, str) and name for name in names):
        raise ValueError(f"{path} is not a list of names")
    return tuple(names)
