"""Writes a generated folder without losing anything that a user put or changed in it."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from pec_edge.errors import InputError, warn
from pec_edge.output.atomic import all_or_none, remove, replacing

SECRET_FOLDER = "key"
"""Only its owner may read a project's files in this folder."""

_MANIFEST = ".pec-edge-export"
# What is built in a project that has this source.
_PRODUCTS = {
    "example.c": ("example",),
    "example_2.c": ("example_2", "build/example_2"),
    "CMakeLists.txt": ("build/example",),
    "device/pec_device.c": ("firmware.elf", "image.bin"),
    "boards/cortex-m/firmware.ld": ("firmware.hex", "image.elf"),
    "uf2/uf2.c": ("firmware.uf2", "factory.o", "make-uf2"),
}


def write_folder(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Put files, by relative path, into a folder: all of them or none.

    Those of an earlier export are replaced or removed, as long as they are unchanged, and what was
    built from them goes if they differ. A user's file stays the user's, even if it is the same.
    """
    contents = {name: c.encode() if isinstance(c, str) else c for name, c in files.items()}
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for --out.")
    earlier = _earlier_digests(folder)
    digests = {name: _digest(content) for name, content in contents.items()}
    found = {name: _digest_at(folder / name) for name in digests if (folder / name).exists()}
    theirs = {name for name in found if name not in earlier or found[name] != earlier[name]}
    for name in sorted(theirs):
        if found[name] != digests[name]:
            raise InputError(
                f"{folder / name} was written or changed by someone else, and would be lost. "
                "Move it away, or export to another folder."
            )
    stale = [n for n in earlier.keys() - contents.keys() if _digest_at(folder / n) == earlier[n]]
    ours = {name: digest for name, digest in digests.items() if name not in theirs}
    written = {_MANIFEST: json.dumps(ours, indent=1).encode()} | {n: contents[n] for n in ours}
    # The manifest comes first, so that it always tells which files are the export's own.
    with all_or_none():
        for name, content in written.items():
            if secret := _is_secret(name):
                _make_private(folder / name)
            with replacing(folder / name) as scratch:
                if secret:
                    scratch.chmod(0o600)
                scratch.write_bytes(content)
        built = [
            name for source in earlier if ours != earlier for name in _PRODUCTS.get(source, ())
        ]
        for name in (*built, *stale):
            if (folder / name).is_file():
                remove(folder / name)
    for name in stale:
        if _is_secret(name):
            warn(f"The earlier export in {folder} had a key, and this one has none. See --key.")
        with suppress(OSError):
            (folder / name).parent.rmdir()


def _is_secret(name: str) -> bool:
    return name.startswith(f"{SECRET_FOLDER}/")


def _make_private(path: Path) -> None:
    """Closes the folder first, so that nobody can open the file before it has its mode."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.parent.chmod(0o700)
    if path.is_file():
        path.chmod(0o600)  # a file hands its mode on to the one that replaces it


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digest_at(path: Path) -> str | None:
    return _digest(path.read_bytes()) if path.is_file() else None


def _earlier_digests(folder: Path) -> dict[str, str]:
    try:
        listed = dict(json.loads((folder / _MANIFEST).read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}
    inside = folder.resolve()
    return {n: d for n, d in listed.items() if (folder / n).resolve().is_relative_to(inside)}
