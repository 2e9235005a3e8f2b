"""MkDocs's hooks: the navigation comes from index.md, and the reference from the code."""

import html
import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import typer
from typer.main import get_command

from host_tools.cli import build_app
from host_tools.cli.help import TASKS


def on_config(config):
    """Each heading of index.md is a part of the manual, and each link under it a page of it."""
    parts = Path(config.docs_dir, "index.md").read_text("utf-8").split("\n## ")[1:]
    config.nav = [{"Home": "index.md"}] + [
        {part.partition("\n")[0]: re.findall(r"\]\(([\w-]+\.md)\)", part)} for part in parts
    ]


def on_page_markdown(markdown, **_):
    """Fill in the generated pages."""
    if "<!-- commands -->" in markdown:
        markdown = markdown.replace("<!-- commands -->", "\n".join(_commands()))
    return re.sub(r"<!-- names of (\S+) -->", lambda found: _names(found[1]), markdown)


def _commands() -> Iterator[str]:
    commands = get_command(build_app()).commands
    for task, names in TASKS.items():
        yield f"## {task}\n"
        for name in names:
            command = commands[name]
            text, _, example = inspect.cleandoc(command.help).partition("\b\nExample:\n")
            yield f"### {name}\n\n{text.replace(chr(8), '')}\n"
            yield f"```console\n{inspect.cleandoc(chr(10) + example)}\n```\n"
            for title, records in command.sections(typer.Context(command)).items():
                yield f"| {title} | |\n| --- | --- |"
                for words, meaning in records:
                    cells = f"<code>{html.escape(words)}</code>", html.escape(meaning, False)
                    yield "| " + " | ".join(cell.replace("|", "&#124;") for cell in cells) + " |"
                yield ""


def _names(module_name: str) -> str:
    module = import_module(module_name)
    values = [getattr(module, name) for name in sorted(module.__all__, key=str.lower)]
    described = (one for one in values if inspect.isclass(one) or inspect.isroutine(one))
    return "\n\n".join(f"::: {one.__module__}.{one.__name__}" for one in described)
