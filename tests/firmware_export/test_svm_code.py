"""Tables and loops against m2cgen's own C, and their size."""

import ctypes
import subprocess

import m2cgen
import numpy as np
import pytest
from sklearn.svm import SVR, LinearSVC

from firmware_export.sources import CSRC
from pec_edge.models.classifiers.svm import SvmClassifier

HEAD = """#include <math.h>
#include "pec_exact.h"
#include "pec_math.h"
#define exp pec_exp
#define pow pec_pow
"""


def classifier(features, vectors=None, **fields):
    rng = np.random.default_rng(features)
    usual = {
        "intercept": rng.normal(),
        "weights": rng.normal(size=vectors or features),
        "support_vectors": rng.normal(size=(vectors, features)) if vectors else None,
        "gamma": 1 / features,
    }
    columns = tuple(f"x:{i}" for i in range(features))
    return SvmClassifier(columns, np.zeros(features), np.ones(features), **usual | fields)


def machine_of(made):
    """One that m2cgen takes whole. As a regression, the margin keeps its sign as it stands."""
    machine = LinearSVC() if made.support_vectors is None else SVR()
    if made.support_vectors is None:
        machine.coef_ = made.weights[None]
    else:
        machine.support_vectors_, machine._gamma = made.support_vectors, made.gamma
        machine.dual_coef_ = made.weights[None]
    machine.intercept_ = np.array([made.intercept])
    return machine


def loops_of(made):
    """Its C, as a function of an array of inputs."""
    return (
        "#include <stdint.h>\n#define pec_inputs_t double\n#define pec_input_at(row, i) row[i]\n"
        + made.code().text.replace("static double score", "double score")
    )


def margins(require, folder, code, rows):
    folder.mkdir()
    (folder / "score.c").write_text(HEAD + code)
    flags = ["-O1", "-ffp-contract=off", "-shared", "-fPIC", f"-I{CSRC}/core", "-o", "score.so"]
    sources = ["score.c", CSRC / "core/pec_math.c"]
    subprocess.run([require("cc", "gcc"), *flags, *sources], cwd=folder, check=True)
    score = ctypes.CDLL(str(folder / "score.so")).score
    score.restype = ctypes.c_double
    return np.array([score(row.ctypes.data_as(ctypes.c_void_p)) for row in rows])


@pytest.mark.parametrize(
    "made",
    [
        classifier(1),
        classifier(54),
        classifier(3, intercept=-0.0, weights=np.array([0.0, -0.0, 0.0])),
        classifier(1, 5),
        classifier(7, 1),
        classifier(18, 40),
        classifier(2, 2, weights=np.ones(2), support_vectors=np.full((2, 2), -1e-300)),
    ],
)
def test_loops_have_the_bits_of_m2cgens_own_code(require, tmp_path, made):
    rows = np.random.default_rng(0).normal(size=(300, len(made.columns)))
    rows *= np.geomspace(1e-3, 100, len(rows))[:, None]
    stock = margins(require, tmp_path / "stock", m2cgen.export_to_c(machine_of(made)), rows)
    loops = margins(require, tmp_path / "loops", loops_of(made), rows)
    assert loops.tobytes() == stock.tobytes() == made.margins(rows).tobytes()


@pytest.mark.parametrize("shape", [(2, 2500), (2500, 2)])
def test_sums_may_be_longer_than_python_can_recurse(require, tmp_path, shape):
    made = classifier(*shape)
    rows = np.random.default_rng(0).normal(size=(5, len(made.columns)))
    loops = margins(require, tmp_path / "loops", loops_of(made), rows)
    assert loops.tobytes() == made.margins(rows).tobytes()


@pytest.mark.slow
def test_a_feature_of_a_vector_takes_at_most_nine_bytes_of_a_cortex_m0(require, tmp_path):
    compiler = require("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    (tmp_path / "score.c").write_text(HEAD + loops_of(classifier(18, 100)))
    flags = ["-Os", "-mcpu=cortex-m0", "-mthumb", f"-I{CSRC}/core", "-c", "score.c"]
    subprocess.run([compiler, *flags], cwd=tmp_path, check=True)
    sizes = subprocess.check_output(["arm-none-eabi-size", "score.o"], cwd=tmp_path, text=True)
    assert 8 < int(sizes.splitlines()[1].split()[3]) / (18 * 100) <= 9
