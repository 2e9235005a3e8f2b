"""The public names, commands and flags, and what a change to them would break.

`python -m tests.interface` pins today's for the coming release.
"""

import dataclasses
import inspect
import json
from importlib import import_module
from pathlib import Path

from typer.main import get_command

from host_tools.cli import build_app

*RELEASED, PINNED = (
    Path(__file__).parent / "fixtures" / f"release_{number}" / "interface.json"
    for number in (1, 2, 3)
)
MODULES = (
    "pec_edge",
    "pec_edge.cohorts",
    "pec_edge.correlations",
    "pec_edge.cycles",
    "pec_edge.evaluation",
    "pec_edge.graphs",
    "pec_edge.simulation",
    "pec_edge.spikes",
    "firmware_export",
    "host_tools.device",
    "host_tools.live",
    "host_tools.pages",
    "host_tools.live",
    "host_tools.pages",
    "host_tools.reports",
    "host_tools.review",
    "host_tools.review",
)


def public_objects():
    """Each public function, class and member of a class, by its full name."""
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module.__name__}.{name}", value
            for member in vars(value) if inspect.isclass(value) else ():
                if not member.startswith("_") and member not in _fields(value):
                    yield f"{module.__name__}.{name}.{member}", getattr(value, member)


def _fields(kind):
    named = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return {field.name for field in named} | set(getattr(kind, "_fields", ()))


def _parameters(value):
    """Written as in a signature, with `?` after one that has a default."""
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return ""
    parameters = inspect.signature(value).parameters
    if any(name.startswith("_") for name in parameters):
        return ""  # a result, which only the library constructs
    words = []
    for one in parameters.values():
        if one.kind == one.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        optional = one.default is not one.empty or one.kind == one.VAR_KEYWORD
        words.append(one.name + "?" * optional)
    return " ".join(words)


def commands():
    return get_command(build_app()).commands


def current():
    interface = {name: _parameters(value) for name, value in public_objects()}
    for name, command in commands().items():
        words = [(word, "?" * (not one.required)) for one in command.params for word in one.opts]
        arguments = [word + mark for word, mark in words if not word.startswith("-")]
        flags = [word + mark for word, mark in words if word.startswith("-")]
        interface[f"pec-edge {name}"] = " ".join([*arguments, "*", *flags])
    return interface


def breaks(old, new):
    """The entries of `old` for which some call that worked would fail with `new`."""
    return [
        name
        for name in old
        if name not in new or not _accepts(_as_typed(name, old[name]), _as_typed(name, new[name]))
    ]


def _as_typed(name, text):
    """Nobody types the name of a command's argument, so only its place counts."""
    if not name.startswith("pec-edge "):
        return text
    arguments, star, flags = text.partition("*")
    places = (f"{place}{'?' * one.endswith('?')}" for place, one in enumerate(arguments.split()))
    return " ".join([*places, star + flags])


def modules_of(released):
    """The public modules that a release had."""
    names = json.loads(released.read_text())
    return [one for one in MODULES if any(name.startswith(f"{one}.") for name in names)]


def _accepts(old, new):
    def parse(text):
        ordered = [word.rstrip("?") for word in text.partition("*")[0].split()]
        words = set(text.split()) - {"*"}
        return ordered, {w.rstrip("?") for w in words}, {w for w in words if not w.endswith("?")}

    (old_order, old_names, old_needed), (new_order, new_names, new_needed) = parse(old), parse(new)
    return (
        new_order[: len(old_order)] == old_order
        and old_names <= new_names
        and new_needed <= old_needed
    )


if __name__ == "__main__":
    for released in RELEASED:
        if broken := breaks(json.loads(released.read_text()), current()):
            raise SystemExit(f"This would break programs that use: {', '.join(broken)}")
    PINNED.write_text(json.dumps(current(), indent=1, sort_keys=True) + "\n")
