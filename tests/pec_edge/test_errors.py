"""Python callers are told of arguments, and the command line of flags."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import pec_edge
from pec_edge.errors import ARGUMENTS, InputError, PecWarning, for_caller, naming_flags
from pec_edge.parallel.cores import on_cores
from pec_edge.simulation import simulate_patient
from tests import interface

ROOT = Path(pec_edge.__file__).parents[1]


@pytest.fixture(autouse=True)
def _from_python():
    with naming_flags(False):
        yield


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: pec_edge.Sampling(window_s=-1), "`window_s` is -1"),
        (lambda: pec_edge.Reading(input_rate_hz=0), "`input_rate_hz` is 0"),
        (lambda: pec_edge.Svm(kernel="cubic"), "`kernel` is 'cubic'"),
        (lambda: pec_edge.Target("ictal", against_wake=True), "is for `target='rem'`"),
        (lambda: simulate_patient(1, 0, mains_hz=55), "`mains_hz` is 55"),
    ],
)
def test_an_error_names_the_argument(call, said):
    with pytest.raises(InputError, match=said) as raised:
        call()
    assert "--" not in str(raised.value)


def test_a_warning_names_the_argument(tmp_path):
    np.save(tmp_path / "volts.npy", np.random.default_rng(0).normal(0, 2e-5, (2, 4000)))
    with pytest.warns(PecWarning, match="`unit`"):
        pec_edge.read_recording(tmp_path / "volts.npy", input_rate_hz=200)


@pytest.mark.parametrize(
    "text", ["Run `pec-edge export --board pico`.", "No channel '--rate'.", "ld: bad --gc-sections"]
)
def test_commands_and_others_text_stay(text):
    assert for_caller(text) == text


def test_the_command_line_names_the_flag_and_leaves_python_as_it_was(cli):
    assert "--hours is -1" in cli("simulate", "--hours", -1, "--out", "no.edf", code=2).err
    assert for_caller("Give --period 2.") == "Give `period_s=2`."


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "said"), [(True, "Give --rate"), (False, "Give `rate_hz`")])
def test_another_process_words_its_messages_alike(flags, said):
    with naming_flags(flags):
        calls = [(None, "Give --rate")] * 2
        found = on_cores(lambda _, text: for_caller(text), calls, 2, processes=True)
        assert list(found) == [said] * 2


def library_texts():
    for folder in ("pec_edge", "firmware_export", "host_tools/device"):
        for path in (ROOT / folder).rglob("*.py"):
            tree = ast.parse(path.read_text("utf-8"))
            docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
            for node in set(ast.walk(tree)) - docstrings:
                if isinstance(node, ast.Constant) and " " in str(node.value):
                    yield re.sub("`[^`]*(`|$)", "", str(node.value))


def test_each_flag_that_the_library_names_has_its_argument():
    commands = interface.commands().values()
    flags = {word for command in commands for one in command.params for word in one.opts}
    named = {word for text in library_texts() for word in re.findall("--[a-z][a-z-]*", text)}
    assert len(named) > 50
    assert sorted(word for word in named & flags if word[2:] not in ARGUMENTS) == []


def test_each_argument_is_one_that_a_public_function_takes():
    signatures = [text for name, text in interface.current().items() if " " not in name]
    taken = {word.rstrip("?") for text in signatures for word in text.split()}
    assert sorted(set(ARGUMENTS.values()) - taken) == []
