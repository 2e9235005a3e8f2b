"""Decodes text files block by block, whatever their encoding and line ends."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pec_edge.errors import InputError
from pec_edge.reading.limits import MAX_ANNOTATIONS, MAX_EVENT_FILE_BYTES, MAX_LINE_BYTES

NOT_UTF8 = "it is not UTF-8, and is read as Windows-1252. If a name looks wrong, save it as UTF-8"

BLOCK_BYTES = 2**16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a]")


class TextBlock(NamedTuple):
    """Whole lines, and the bytes of the file that they come from."""

    offset: int
    size: int
    first_line: int
    text: str
    """Every line ends in a line feed."""
    guessed: bool
    """Whether some bytes were not UTF-8."""
    n_lines: int
    remarks: tuple[tuple[int, str, str], ...] = ()
    """The line, the kind and the text of each "pause" and "note" that was taken out of `text`."""

    @property
    def lines(self) -> list[str]:
        """The lines, without their ends."""
        return self.text.split("\n")[:-1]

    def part(self, first: int, stop: int) -> "TextBlock":
        """The same block with only its lines `first` to `stop` − 1, counted from 0."""
        data = self.text.encode()
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1
        text = data[ends[first - 1] if first else 0 : ends[stop - 1]].decode()
        return self._replace(first_line=self.first_line + first, text=text, n_lines=stop - first)


class TextFile:
    """A file whose encoding is known from its byte-order mark or its first bytes."""

    def __init__(self, path: Path, size: int | None = None) -> None:
        """Only the first `size` bytes count; by default all that the file has now."""
        self.path = path
        self.size = path.stat().st_size if size is None else size
        self._absolute = path.absolute()
        with path.open("rb") as file:
            head = file.read(min(4096, self.size))
        self._begin, self._encoding = _encoding(head)
        sample = head[self._begin :].decode(self._encoding, "replace")
        if len(_CONTROL.findall(sample)) > max(2, len(sample) / 20) or head[:4] == b"PK\x03\x04":
            raise InputError(
                f"{path} is neither text nor a format that is known by its extension. "
                "Export a recording as EDF, and a spreadsheet as CSV."
            )

    def blocks(self) -> Iterator[TextBlock]:
        """The whole file in order. Only one block is in memory at a time."""
        offset, line, pending = self._begin, 1, b""
        with self._absolute.open("rb") as file:
            file.seek(offset)
            while pending := pending + (
                fresh := file.read(min(BLOCK_BYTES, max(0, self.size - offset - len(pending))))
            ):
                size = self._whole_lines(pending) if fresh else len(pending)
                if size:
                    block = self._decode(offset, line, pending[:size])
                    yield block
                    offset, line = offset + size, line + block.n_lines
                    pending = pending[size:]
                elif len(pending) > MAX_LINE_BYTES:
                    raise InputError(
                        f"{self.path}, line {line} is longer than {MAX_LINE_BYTES} bytes. "
                        "Save the table with one sample or event in each row."
                    )

    def block(self, offset: int, size: int, first_line: int) -> TextBlock:
        """One of `blocks` again."""
        with self._absolute.open("rb") as file:
            file.seek(offset)
            return self._decode(offset, first_line, file.read(size))

    def _whole_lines(self, data: bytes) -> int:
        """How many bytes end with a line. A final CR may yet be followed by its LF."""
        feed, carriage = ("\n".encode(self._encoding), "\r".encode(self._encoding))
        for end, stop in ((feed, len(data)), (carriage, len(data) - len(feed))):
            at = data.rfind(end, 0, stop)
            while at > 0 and at % len(end):
                at = data.rfind(end, 0, at + len(end) - 1)
            if at >= 0:
                return at + len(end)
        return 0

    def _decode(self, offset: int, first_line: int, data: bytes) -> TextBlock:
        try:
            text, guessed = data.decode(self._encoding), False
        except UnicodeDecodeError:
            guessed = self._encoding == "utf-8"
            text = data.decode(self._encoding, "surrogateescape" if guessed else "replace")
            text = text.translate(_STRAY_BYTES)
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        if not text.isascii():
            text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\ufeff", "")
        text = (text.replace("\0", "") if "\0" in text else text).removesuffix("\x1a")
        text += "" if text.endswith("\n") else "\n"
        # Several times faster than `text.count`.
        n_lines = int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord("\n")))
        return TextBlock(offset, len(data), first_line, text, guessed, n_lines)


def read_lines(path: Path) -> tuple[list[str], list[str]]:
    """All lines of a small file, and what had to be assumed to read them."""
    if path.stat().st_size > MAX_EVENT_FILE_BYTES:
        raise InputError(
            f"{path} is larger than {MAX_EVENT_FILE_BYTES >> 20} MiB, which no list of events is. "
            "Check that it is the right file."
        )
    blocks = list(TextFile(path).blocks())
    lines = [line for block in blocks for line in block.lines]
    if len(lines) - lines.count("") > MAX_ANNOTATIONS:
        raise InputError(
            f"{path} has over {MAX_ANNOTATIONS} lines, which no list of events has. "
            "Check that it is the right file."
        )
    return lines, [NOT_UTF8] if any(block.guessed for block in blocks) else []


def _encoding(head: bytes) -> tuple[int, str]:
    """The length of the byte-order mark, and the encoding."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return len(mark), encoding
    # Unmarked UTF-16 of mostly Latin text has a zero in every second byte.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.02 * len(head):
        return 0, "utf-16-be" if even > odd else "utf-16-le"
    return 0, "utf-8"
