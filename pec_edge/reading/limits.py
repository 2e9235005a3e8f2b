"""Sizes beyond which a file, packed or not, is taken for damaged. Each lies well above any real
recording.
"""

import json
import re
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from pec_edge.errors import InputError

MAX_SIGNALS = 2048
MAX_NAME_LENGTH = 200
MAX_RATE_HZ = 1_000_000
MAX_DURATION_S = 366 * 86_400
MAX_LINE_BYTES = 2**18
MAX_EVENT_FILE_BYTES = 2**23
MAX_ANNOTATIONS = 500_000

MAX_UNPACKED_BYTES = 2**36
MAX_LOADED_BYTES = 2**32
"""For a format whose library reads the whole file into memory."""
MAX_ARCHIVE_MEMBERS = 10_000
MAX_EXPANSION = 200
UNQUESTIONED_BYTES = 2**28
"""So much may unpack from next to nothing, as hours of unplugged electrodes do."""


_JSON_MEMORY_BYTES = 800 * 2**20
_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


def parse_json(content: bytes, **options: Any) -> Any:
    """`json.loads`, or at once a ValueError if that could take over 800 MiB.

    A file's size says little, as three bytes can ask for a list. So its parts are counted first.
    """
    parts = content.count(b"[") + content.count(b"{") + content.count(b'"') // 2
    plain = content.isascii() and b"\0" not in content
    need = len(content) * (1 if plain else 10) + 48 * content.count(b",") + 200 * parts
    if need <= _JSON_MEMORY_BYTES:
        text = content.decode(json.detect_encoding(content), "surrogatepass")
        del content
        need += 4 * sum(found.end() - found.start() for found in _JSON_STRING.finditer(text))
    if need > _JSON_MEMORY_BYTES:
        raise ValueError("it has more parts than any real one, and would take over 800 MiB")
    return json.loads(text, **options)


def check_expansion(path: Path, packed: int, unpacked: int, most: int = MAX_UNPACKED_BYTES) -> None:
    """Refuse `unpacked` bytes that come from `packed` ones, if they pass a limit."""
    if unpacked > most:
        limit = f"{most / 2**30:g} GiB"
    elif unpacked > UNQUESTIONED_BYTES + MAX_EXPANSION * packed:
        limit = f"{MAX_EXPANSION} times its size"
    else:
        return
    raise InputError(
        f"{path} unpacks to more than {limit}, which is the limit. "
        "If it is a real recording, unpack it yourself or export it as EDF."
    )


def open_zip(path: Path) -> ZipFile:
    """An archive, unless its directory is too long to be read in little time and memory."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2**16 - 22, 0))
        _, found, end_record = file.read().rpartition(b"PK\5\6")
    # All ones leave the size to ZIP64, as some writers always do.
    if (
        found
        and 1024 * MAX_ARCHIVE_MEMBERS < int.from_bytes(end_record[8:12], "little") < 2**32 - 1
    ):
        raise InputError(
            f"{path} holds far more than the limit of {MAX_ARCHIVE_MEMBERS} files. "
            "Unpack it, and give the folder."
        )
    return ZipFile(path)


def check_zip(path: Path, archive: ZipFile) -> None:
    """Judge an archive by its directory. `zipfile` yields no more than that promises."""
    members = archive.infolist()
    if len(members) > MAX_ARCHIVE_MEMBERS:
        raise InputError(
            f"{path} holds {len(members)} files; the limit is {MAX_ARCHIVE_MEMBERS}. "
            "Unpack it, and give the folder."
        )
    check_expansion(path, path.stat().st_size, sum(member.file_size for member in members))
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{path} needs a password. Unpack it, and give the recording.")
    # `zipfile` unpacks a piece of bzip2 or LZMA whole, however large that turns out to be.
    if any(member.compress_type not in (0, 8) for member in members):
        raise InputError(
            f"{path} is compressed by another method than Deflate. "
            "Unpack it, and give the recording."
        )


def existing_file(path: Path) -> Path:
    """The path, once it is known to be an ordinary file."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if not path.is_file():
        kind = "a folder" if path.is_dir() else "a pipe or a device"
        raise InputError(f"{path} is {kind}. Give one ordinary file here.")
    return path
