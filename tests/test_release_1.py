"""What the first release promised. The device's stored formats are in host_tools/device."""

import inspect
import json
from importlib import import_module

import numpy as np
import pytest

import pec_edge
from pec_edge import earlier
from pec_edge.datasets.stored_table import read_table
from pec_edge.models.prediction import first_difference
from tests import interface

FIXTURES = interface.RELEASED[0].parent


@pytest.mark.parametrize("released", interface.RELEASED, ids=lambda path: path.parent.name)
def test_no_public_name_command_or_flag_is_lost(released):
    assert interface.breaks(json.loads(released.read_text()), interface.current()) == []


def test_new_names_commands_and_flags_are_pinned():
    pinned = json.loads(interface.PINNED.read_text())
    assert pinned == interface.current(), "run `python -m tests.interface`"


def test_each_former_module_and_name_leads_somewhere():
    for former in earlier.homes():
        assert [name for name in vars(import_module(former)) if not name.startswith("_")]
    for module, names in earlier.renamed().items():
        assert all(hasattr(import_module(module), name) for name in names)


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        ("a b? c? * d? e?", False),
        ("a? b? d?", False),
        ("b? a * d?", True),
        ("a b * d?", True),
        ("a b?", True),
        ("a b? * d? e", True),
    ],
)
def test_a_break_is_told_from_an_addition(new, breaks):
    assert bool(interface.breaks({"f": "a b? * d?"}, {"f": new})) == breaks


def test_everything_public_has_a_docstring():
    bare = [
        name
        for name, value in interface.public_objects()
        if (inspect.isroutine(value) or inspect.isclass(value) or isinstance(value, property))
        and not (value.__doc__ if inspect.isclass(value) else inspect.getdoc(value))
    ]
    assert bare == []


@pytest.mark.parametrize("name", interface.commands())
def test_each_help_has_an_example(cli, name):
    assert f"pec-edge {name} " in cli(name, "--help").out.partition("Example")[2]


def arithmetic_recording():
    """Twenty minutes from integer arithmetic alone, so that no library's release changes them."""
    steps = np.arange(2 * 1200 * 256, dtype=np.int64).reshape(2, -1)
    noise = (steps * steps % 1_000_003 * 7919 % 2001) - 1000
    loud = steps % (1200 * 256) // (300 * 256) == 2
    signals = noise + np.roll(noise, 1, axis=1) + loud * 2 * np.roll(noise, 2, axis=1)
    events = [pec_edge.Event(900, 30, "sz")]
    return pec_edge.from_array(signals / 50, 256, ["A", "B"], events=events)


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_a_stored_model_still_gives_the_same_bits(kernel):
    model = pec_edge.load_model(FIXTURES / f"model_{kernel}.json")
    table = pec_edge.predict(model, arithmetic_recording(), with_features=True)
    assert first_difference(read_table(FIXTURES / f"records_{kernel}.csv"), table) is None
    assert set(table["warning"]) == {0, 1}
