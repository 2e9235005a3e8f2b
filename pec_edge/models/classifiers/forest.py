"""Boosted trees on 16-bit inputs: grown by LightGBM, then stored and run as integer tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.errors import InputError
from pec_edge.models.classifiers import _trees
from pec_edge.models.classifiers.family import c_rows
from pec_edge.models.json_fields import field_at, integers_at

Shorts = NDArray[np.int16]

LEAF_BITS = _trees.LEAF_BITS
"""A sum of leaves is log-odds with this many fraction bits."""
MAX_DEPTH, MAX_TREES, MAX_INPUTS = 8, 2000, 2**16

_LOWEST, _HIGHEST = -(2**15), 2**15 - 1
_LARGEST_LEAF = _HIGHEST >> LEAF_BITS


@dataclass(frozen=True, eq=False)
class Forest:
    """pec_trees_t. Where a branch ends early, nodes that no input exceeds lead on to its leaf.

    Attributes:
        inputs: The input that each node reads, (trees, 2 ** depth − 1), level by level.
        thresholds: An input above its node's threshold goes to the right. The same shape.
        leaves: (trees, 2 ** depth).
    """

    inputs: Ints
    thresholds: Ints
    leaves: Ints

    @property
    def depth(self) -> int:
        """The number of nodes on the way to any leaf."""
        return int(self.leaves.shape[1]).bit_length() - 1

    @property
    def used(self) -> Ints:
        """The inputs that can change a sum, in rising order."""
        return np.unique(self.inputs[self.thresholds < _HIGHEST])

    @property
    def table_bytes(self) -> int:
        """What the tables take on a device."""
        return 4 * self.inputs.size + 2 * self.leaves.size

    def sums(self, rows: Shorts) -> Ints:
        """The sum of the leaves that each row of inputs reaches."""
        nodes = np.stack([self.inputs, self.thresholds], axis=-1).astype(np.int16)
        return _trees.sums(nodes, self.leaves.astype(np.int16), np.ascontiguousarray(rows))

    def compact(self) -> "Forest":
        """The same trees for rows that hold only the inputs in `used`."""
        places = np.where(self.thresholds < _HIGHEST, np.searchsorted(self.used, self.inputs), 0)
        return Forest(places, self.thresholds, self.leaves)

    def __add__(self, more: "Forest") -> "Forest":
        """The trees of both, which must have one depth."""
        return Forest(*map(np.vstack, zip(vars(self).values(), vars(more).values(), strict=True)))

    def stored(self) -> dict[str, object]:
        """The tables for a model file."""
        return {"depth": self.depth} | {name: part.tolist() for name, part in vars(self).items()}

    @classmethod
    def load(cls, document: dict[str, Any], path: str, inputs: int) -> "Forest":
        """The trees at `path` of a model file, for rows of so many inputs."""
        depth = field_at(document, f"{path}.depth", int)
        count = len(field_at(document, f"{path}.leaves", list))
        if not (1 <= depth <= MAX_DEPTH and 1 <= count <= MAX_TREES):
            raise ValueError(f"{path} has {count} trees of depth {depth}")
        shorts, width = range(_LOWEST, _HIGHEST + 1), 2**depth
        return cls(
            integers_at(document, f"{path}.inputs", range(inputs)[:MAX_INPUTS], count, width - 1),
            integers_at(document, f"{path}.thresholds", shorts, count, width - 1),
            integers_at(document, f"{path}.leaves", shorts, count, width),
        )

    def c_tables(self, name: str) -> str:
        """C that defines a pec_trees_t of this name. It needs pec_trees.c."""
        nodes = np.stack([self.inputs, self.thresholds], axis=-1).reshape(-1, 2).tolist()
        return (
            '#include "pec_trees.h"\n\n'
            f"static const pec_node_t {name}_nodes[] = {c_rows(nodes)};\n"
            f"static const int16_t {name}_leaves[] = {c_rows(self.leaves.ravel().tolist())};\n"
            f"static const pec_trees_t {name} = "
            f"{{{name}_nodes, {name}_leaves, {len(self.leaves)}u, {self.depth}u}};\n"
        )

    @classmethod
    def of(cls, booster: Any, depth: int) -> "Forest":
        """The tables of a `lightgbm.Booster` that was grown on whole numbers, to this depth."""
        trees = booster.dump_model()["tree_info"]
        splits = 2**depth - 1
        inputs = np.zeros((len(trees), splits), np.int64)
        thresholds = np.full_like(inputs, _HIGHEST)
        leaves = np.zeros((len(trees), splits + 1), np.int64)

        def place(tree: int, at: int, node: dict[str, Any]) -> None:
            if at >= splits:
                leaves[tree, at - splits] = round(node["leaf_value"] * 2**LEAF_BITS)
                return
            if "threshold" in node:
                inputs[tree, at] = node["split_feature"]
                thresholds[tree, at] = np.floor(node["threshold"])
            place(tree, 2 * at + 1, node.get("left_child", node))
            place(tree, 2 * at + 2, node.get("right_child", node))

        for number, tree in enumerate(trees):
            place(number, 0, tree["tree_structure"])
        return cls(inputs, thresholds, leaves)


def grow(
    inputs: Shorts,
    positive: Bools,
    weights: Floats | None = None,
    *,
    count: int = 60,
    depth: int = 4,
    rate: float = 0.15,
    input_share: float = 0.5,
    l2: float = 50.0,
    init: Floats | None = None,
    least_rows: int = 20,
) -> Any:
    """A `lightgbm.Booster` for rows of inputs, which is the same on every run.

    Args:
        inputs: (rows, inputs).
        positive: The class of each row.
        weights: How much each row counts.
        count: The most trees. Growth ends early where no split helps.
        depth: The most splits on the way to a leaf.
        rate: The share of its best value that a leaf gets, up to 1.
        input_share: The share of the inputs that each tree may read.
        l2: The penalty on leaves, which acts like four times as many rows without a lean.
        init: Log-odds that each row has already, and to which the trees add.
        least_rows: No leaf has fewer rows.
    """
    try:
        import lightgbm
    except (ImportError, OSError) as error:
        raise InputError(
            f"Training trees needs LightGBM, which does not load ({error}). "
            "Install it with: pip install lightgbm (on macOS also: brew install libomp)"
        ) from None
    settings = {
        "objective": "binary",
        "boost_from_average": False,
        "max_depth": depth,
        "num_leaves": 2**depth,
        "learning_rate": rate,
        "feature_fraction": input_share,
        "lambda_l2": l2,
        "min_data_in_leaf": least_rows,
        "min_data_in_bin": min(least_rows, 3),
        "max_delta_step": _LARGEST_LEAF,
        "use_missing": False,
        "feature_pre_filter": False,
        "deterministic": True,
        "force_col_wise": True,
        "num_threads": 1,
        "seed": 0,
        "verbosity": -1,
    }
    rows = lightgbm.Dataset(inputs.astype(np.float32), positive, weight=weights, init_score=init)
    return lightgbm.train(settings, rows, count)


def boost(
    inputs: Shorts, positive: Bools, weights: Floats | None = None, *, depth: int = 4, **more: Any
) -> Forest:
    """The tables of the trees that `grow` gives."""
    return Forest.of(grow(inputs, positive, weights, depth=depth, **more), depth)
