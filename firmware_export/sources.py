"""The C sources and the templates that projects are made from."""

import re
import secrets
import string
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from firmware_export.boards import Board, Build
from firmware_export.folder import SECRET_FOLDER
from firmware_export.keys import Key
from pec_edge import __version__

# Without ? (trigraphs), quotes, backslashes and the characters of comments.
_PLAIN = frozenset((string.ascii_letters + string.digits + " _-+:.,()[]{}").encode())


def c_string(text: str) -> str:
    """A literal holding the text's UTF-8."""
    encoded = text.encode("utf-8", "replace")
    return '"' + "".join(chr(b) if b in _PLAIN else f"\\{b:03o}" for b in encoded) + '"'


def c_text(text: str) -> str:
    """A long text as adjacent literals, one on each line."""
    return "\n".join(f"    {c_string(text[i : i + 40])}" for i in range(0, len(text), 40))


def c_csv(cells: Sequence[str]) -> str:
    """The body of a macro: one CSV row, as a literal for each cell."""
    from pec_edge.output.csv_text import guard

    quoted = [_csv_cell(guard(cell)) for cell in cells]
    pieces = [cell + "," for cell in quoted[:-1]] + quoted[-1:]
    return " \\\n".join(f"    {c_string(piece)}" for piece in pieces)


def _csv_cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\r\n') else text


_PACKAGE = Path(__file__).parent
# A wheel carries the sources inside this package; a checkout has them beside it.
CSRC = _PACKAGE / "csrc" if (_PACKAGE / "csrc").is_dir() else _PACKAGE.parent / "csrc"


# A string in C may be a user's text, such as a channel named pec_1. Quotes elsewhere are none.
_C_PIECE = re.compile(
    r"""(?P<text>"(?:\\.|[^"\\\n])*")"""
    r"|^#[ ]*include[^\n]*|/\*.*?\*/|//[^\n]*|'(?:\\.|[^'\\])'|\w+",
    re.MULTILINE | re.DOTALL,
)


def renamed(files: Mapping[str, str], rename: Callable[[str], str]) -> dict[str, str]:
    """The files with other names in their paths and their text, but for the strings of C."""

    def rename_c(code: str) -> str:
        return _C_PIECE.sub(lambda piece: piece["text"] or rename(piece[0]), code)

    return {
        rename(path): rename_c(text) if path.endswith((".c", ".h", ".ino")) else rename(text)
        for path, text in files.items()
    }


def as_second(files: Mapping[str, str]) -> dict[str, str]:
    """A model's files with pec_model_2 and PEC_MODEL_2_ for names, to stand beside another's."""
    return renamed(files, lambda text: re.sub(r"\b(pec_model\b|PEC_MODEL(?=_))", r"\1_2", text))


def c_folder(name: str) -> dict[str, str]:
    """The text of each file in a folder of csrc/, by its path from there."""
    paths = sorted(path for path in (CSRC / name).iterdir() if path.is_file())
    return {f"{name}/{path.name}": path.read_text(encoding="utf-8") for path in paths}


def example_file() -> dict[str, str]:
    """The program that runs a model on standard input."""
    return {"example.c": (CSRC / "example" / "example.c").read_text(encoding="utf-8")}


def runtime_files(board: Board, build: Build, key: Key | None = None) -> dict[str, str]:
    """A board's project without a model, by path."""
    files = {"Makefile": render("Makefile", board=board, build=build, keyed=key is not None)}
    for name in ("core", *board.sources):
        files |= c_folder(name)
    if board.product == "firmware.uf2":
        files |= c_folder("uf2")
    if key is not None:
        files |= c_folder("lock")
        salt = secrets.token_bytes(16)
        files[f"{SECRET_FOLDER}/pec_key.c"] = render("pec_key.c", secret=key.secret, salt=salt)
    return files


def render(name: str, **values: object) -> str:
    """Fill in templates/NAME.j2. Users' text must pass through a filter such as `c_csv`."""
    environment = Environment(
        loader=PackageLoader("firmware_export"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(c_csv=c_csv, c_text=c_text)
    return environment.get_template(f"{name}.j2").render(version=__version__, **values)
