"""The same boosted trees on an emulated Cortex-M0: our tables, and the C of m2cgen and emlearn."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from benchmarks.speed import emulated
from benchmarks.speed.timing import print_table
from firmware_export.sources import CSRC
from pec_edge.errors import DeviceError
from pec_edge.models.classifiers.forest import LEAF_BITS, Forest

_INPUTS, _TREES, _DEPTH = 26, 60, 4


class Judge(NamedTuple):
    """C that defines `judge`. Its output times `to_sum` is a sum of leaves in our units."""

    name: str
    code: str
    input_type: str
    output_type: str
    to_sum: int


class DecisionTreeRegressor:
    """One of LightGBM's trees, under the name and with the arrays by which emlearn knows a tree."""

    n_features_in_ = _INPUTS

    def __init__(self, root: dict[str, Any]) -> None:
        nodes: list[dict[str, Any]] = []

        def add(node: dict[str, Any]) -> int:
            nodes.append(node)
            at = len(nodes) - 1
            node["sides"] = [add(node[key]) if key in node else -1 for key in _SIDES]
            return at

        add(root)
        left, right = np.array([node["sides"] for node in nodes]).T
        self.tree_ = SimpleNamespace(
            node_count=len(nodes),
            children_left=left,
            children_right=right,
            feature=[node.get("split_feature", 0) for node in nodes],
            # emlearn goes left below a threshold, and LightGBM at it too.
            threshold=[np.floor(node.get("threshold", 0)) + 1 for node in nodes],
            value=np.array([[[node.get("leaf_value", 0.0)]] for node in nodes]),
        )


_SIDES = ("left_child", "right_child")


def _judges(machine: Any, forest: Forest) -> list[Judge]:
    import m2cgen
    from emlearn.trees import Wrapper
    from sklearn.ensemble import RandomForestRegressor

    ours = forest.c_tables("trees") + _function("pec_trees_sum(&trees, inputs)")
    spelt_out = m2cgen.export_to_c(machine) + _function("score(inputs)")
    judges = [
        Judge("pec-edge", ours, "int16_t", "int32_t", 1),
        Judge("m2cgen", spelt_out, "double", "double", 2**LEAF_BITS),
    ]
    same = RandomForestRegressor()
    dumped = machine.booster_.dump_model()["tree_info"]
    same.estimators_ = [DecisionTreeRegressor(tree["tree_structure"]) for tree in dumped]
    for method in ("inline", "loadable"):
        code = Wrapper(same, method).save(name="trees") + _function("trees_predict(inputs, INPUTS)")
        code = code.replace("\nEmlTrees trees", "\nconst EmlTrees trees")  # the meter has no .data
        # It takes the mean of the trees.
        judges.append(Judge(f"emlearn, {method}", code, "int16_t", "float", _TREES << LEAF_BITS))
    return judges


def _function(result: str) -> str:
    return f"\noutput_t judge(input_t *inputs) {{ return {result}; }}\n"


def _files(judge: Judge) -> dict[str, str]:
    import emlearn

    header = (
        f"#include <stdint.h>\n#define INPUTS {_INPUTS}\n#define TO_SUM {judge.to_sum}\n"
        f"typedef {judge.input_type} input_t;\ntypedef {judge.output_type} output_t;\n"
        "output_t judge(input_t *inputs);\n"
    )
    quiet = "#pragma GCC system_header\n"
    theirs = {path.name: quiet + path.read_text() for path in Path(emlearn.includedir).glob("*.h")}
    code = {"judge.c": '#include "judge.h"\n#include "code.h"\n', "code.h": quiet + judge.code}
    return theirs | code | {"judge.h": header}


def _flash_bytes(files: dict[str, str]) -> tuple[int, int]:
    """Of the trees and their own code, and of that with the arithmetic from libgcc."""
    flags = "-Os -mcpu=cortex-m0 -mthumb -ffunction-sections -fdata-sections -nostartfiles -I."
    link = "-Wl,--gc-sections,--entry=judge -o judge.elf judge.c"
    core = [f"-I{CSRC / 'core'}", str(CSRC / "core" / "pec_trees.c")]
    sizes = []
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        for more in (["-nostdlib", "-Wl,--unresolved-symbols=ignore-all"], []):
            command = [emulated.TOOLS[0], *flags.split(), *link.split(), *core, *more]
            subprocess.run(command, cwd=folder, check=True)
            printed = subprocess.check_output(["arm-none-eabi-size", "judge.elf"], cwd=folder)
            sizes.append(sum(map(int, printed.splitlines()[1].split()[:2])))
    return sizes[0], sizes[1]


def main() -> None:
    from lightgbm import LGBMRegressor

    if not all(map(shutil.which, emulated.TOOLS)):
        print("\nNo figures for trees: install gcc-arm-none-eabi and qemu-system-arm.")
        return
    random = np.random.default_rng(0)
    rows = random.normal(0, 2000, (20_000, _INPUTS)).astype(np.int16)
    lean = np.sin(rows / 1500).sum(axis=1) + random.normal(size=len(rows))
    machine = LGBMRegressor(max_depth=_DEPTH, n_estimators=_TREES, verbosity=-1, n_jobs=1)
    forest, tried = Forest.of(machine.fit(rows, np.sign(lean)).booster_, _DEPTH), rows[:200]
    table = []
    for judge in _judges(machine, forest):
        files = _files(judge)
        counts = emulated.count("trees", tried.astype(np.int32).view(np.uint32), "-Os", files)
        sums = np.array([count.result for count in counts[1::2]], np.uint32).view(np.int32)
        if np.abs(sums - forest.sums(tried)).max() > _TREES / 2 + 1:
            raise DeviceError(f"The C of {judge.name} gives other sums than the host.")
        instructions = np.mean([count.instructions for count in counts[::2]])
        table.append((judge.name, *(f"{x:,.0f}" for x in (*_flash_bytes(files), instructions))))
    print_table(
        f"Emulated Cortex-M0: {_TREES} trees of depth {_DEPTH} on {_INPUTS} made-up inputs, -Os",
        ("C from", "bytes", "bytes with its arithmetic", "instructions a row"),
        table,
    )
