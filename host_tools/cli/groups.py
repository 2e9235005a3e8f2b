"""Lets a command take a whole group of options as one parameter.

A group is a function whose parameters are Typer options, and whose result is what the library
takes. A command, or another group, names it as a parameter's default:

    def features(recordings: RecordingsArg, reading: "Reading" = READING) -> None: ...

Groups of one command may share an option by giving it the same name. A parameter
`typed=TYPED` receives the names of the options that the user gave.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any

from typer import Context

TYPED: Any = object()


@dataclass(frozen=True)
class _Group:
    build: Callable[..., object]
    fixed: Mapping[str, object] = field(default_factory=dict)
    defaults: Mapping[str, object] = field(default_factory=dict)
    declared: Mapping[str, object] = field(default_factory=dict)

    def options(self) -> Iterator[Parameter]:
        for name, one in signature(self.build).parameters.items():
            if isinstance(one.default, _Group):
                yield from one.default.options()
            elif name not in self.fixed and one.default is not TYPED:
                yield one.replace(
                    kind=Parameter.KEYWORD_ONLY,
                    default=self.defaults.get(name, one.default),
                    annotation=self.declared.get(name, one.annotation),
                )

    def __call__(self, given: Mapping[str, object]) -> object:
        values = {**given, **self.fixed}
        return self.build(
            **{
                name: one.default(given) if isinstance(one.default, _Group) else values[name]
                for name, one in signature(self.build).parameters.items()
            }
        )


def group(
    build: Callable[..., object],
    *,
    fixed: Mapping[str, object] | None = None,
    defaults: Mapping[str, object] | None = None,
    declared: Mapping[str, object] | None = None,
) -> Any:
    """The default for a parameter that receives `build`'s result.

    Args:
        build: Its parameters become options of the command.
        fixed: Values of parameters that this command does not offer.
        defaults: Other defaults than `build`'s.
        declared: Other annotations than `build`'s, where an option needs other help.
    """
    return _Group(build, fixed or {}, defaults or {}, declared or {})


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer is to see it, with each group's options in the group's place."""
    whole = _Group(command)

    @wraps(command)
    def run(invocation: Context, **given: object) -> None:
        sources = {name: invocation.get_parameter_source(name) for name in given}
        typed = {name for name, source in sources.items() if source and source.name != "DEFAULT"}
        whole({**given, "typed": typed})

    options = {"invocation": Parameter("invocation", Parameter.KEYWORD_ONLY, annotation=Context)}
    options |= {one.name: one for one in whole.options()}
    run.__signature__ = Signature(list(options.values()))  # type: ignore[attr-defined]
    run.__annotations__ = {name: one.annotation for name, one in options.items()}
    return run
