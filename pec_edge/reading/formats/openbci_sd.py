"""What an OpenBCI Cyton logs to its SD card: rows of hexadecimal counts, and stamps between."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pec_edge.errors import InputError
from pec_edge.reading.signals.contents import Contents, Segment, Signal, exact_rate
from pec_edge.reading.signals.in_memory import numbered_names
from pec_edge.reading.text.decoding import TextBlock, TextFile
from pec_edge.reading.text.reader import TextStore
from pec_edge.reading.text.rows import ParsedRows

# 4.5 V at the default gain of 24, which the file does not state.
_UV_PER_COUNT = 187_500 / (2**23 - 1)
_RAILS_UV = (-(2**23) * _UV_PER_COUNT, 187_500.0)
_RATES_HZ = (250, 500, 1000, 2000, 4000, 8000, 16000)
_CELL = r"[0-9A-Fa-f]"
_ROW = rf"^ *({_CELL}{{2}}(?:,{_CELL}{{6}}){{%s}})(?:,{_CELL}{{4}}){{0,3}}[, ]*$"
_NOTE = re.compile(rf"^(%.*)\n+(?:({_CELL}{{1,8}})[, ]*\n)?", re.MULTILINE)
_COMMAS = str.maketrans(";\t|", ",,,", '"')
# The file is made at its full size, and what is never written stays erased.
_ERASED = (b"\0" * 8, b"\xff" * 8)
_MOST_DAMAGED = 0.02


class _StampedRows(NamedTuple):
    """The rows after a stamp, up to the next."""

    row: int
    stamp_s: float | None
    """From the moment when the board was switched on."""


def open_cyton_card(path: Path, input_rate_hz: float | None) -> Contents | None:
    """The 8 or 16 channels, if the first lines are a Cyton's."""
    try:
        text = TextFile(path, _written_bytes(path, 2**14))
        top = _plain(next(text.blocks()))
    except (InputError, StopIteration):
        return None
    rows = re.findall(_ROW % "8,16", top, re.MULTILINE)
    stamped = re.search(r"^%ST(OP|ART) AT", top, re.MULTILINE)
    if not stamped and not (
        2 * len(rows) > top.count("\n") and re.search("[A-Fa-f]", "".join(rows))
    ):
        return None
    count = Counter(row.count(",") for row in rows).most_common(1)[0][0] if rows else 8
    text = TextFile(path, _written_bytes(path, path.stat().st_size))
    return _scan(_HexParser(text, count), input_rate_hz)


@dataclass(frozen=True)
class _HexParser:
    file: TextFile
    count: int

    def parse(self, block: TextBlock) -> ParsedRows:
        """The counter and the microvolts of each whole row."""
        return self.rows(_plain(block))

    def rows(self, text: str) -> ParsedRows:
        rows = re.findall(_ROW % self.count, text, re.MULTILINE)
        data = np.frombuffer(bytes.fromhex("".join(rows).replace(",", "")), np.uint8)
        data = data.reshape(len(rows), 1 + 3 * self.count)
        widened = np.zeros((len(rows), self.count, 4), np.uint8)
        widened[..., :3] = data[:, 1:].reshape(len(rows), self.count, 3)
        counts = widened.view(">i4")[..., 0] >> 8
        return ParsedRows(np.column_stack([data[:, 0], counts * _UV_PER_COUNT]))


def _plain(block: TextBlock) -> str:
    return block.text.translate(_COMMAS).replace(", ", ",")


def _written_bytes(path: Path, most: int) -> int:
    """Where the erased part begins, if that is within `most` bytes."""
    at = 0
    with path.open("rb") as file:
        while at < most and (piece := file.read(min(2**20, most - at))):
            if ends := [end for end in map(piece.find, _ERASED) if end >= 0]:
                # The zero that ends a UTF-16 line is no part of it.
                return at + min(ends) + (min(ends) % 2 if b"\n\0" in piece[: min(ends)] else 0)
            at += len(piece)
    return at


def _scan(parser: _HexParser, asked_hz: float | None) -> Contents:
    path = parser.file.path
    blocks, edges, runs = [], [0], [_StampedRows(0, None)]
    steps: dict[int, int] = {}
    usual, previous, lines, stated_hz, carried = 0, None, 0, None, ""
    for block in parser.file.blocks():
        # A block may end between a note and its value.
        text, row = carried + _plain(block), edges[-1]
        last = text[text.rfind("\n", 0, -1) + 1 :]
        text, carried = (text.removesuffix(last), last) if last.startswith("%") else (text, "")
        parts = _NOTE.split(text) if "%" in text else [text]
        for body, note, value in zip(
            parts[::3], ["", *parts[1::3]], ["", *parts[2::3]], strict=True
        ):
            if note.startswith(("%STOP", "%START")):
                runs.append(_StampedRows(row, int(value, 16) / 1000 if value else None))
                previous = None
            elif note.startswith("%SamplingFreq") and value and int(value, 16) in _RATES_HZ:
                stated_hz = int(value, 16)
            lines += len(re.findall(r"^ *\w{1,2},\w", body, re.MULTILINE))
            counts = parser.rows(body).values[:, 0].astype(int)
            if len(counts):
                known = np.diff(counts, prepend=counts[:0] if previous is None else previous) % 256
                usual = usual or (int(np.median(known)) if len(known) > 8 else 0)
                first = row + len(counts) - len(known)
                odd = np.flatnonzero(known != usual)
                steps |= zip((first + odd).tolist(), known[odd].tolist(), strict=True)
                row, previous = row + len(counts), counts[-1]
        if row > edges[-1]:
            blocks.append((block.offset, block.size, block.first_line))
            edges.append(row)
    total, damaged = edges[-1], lines - edges[-1]
    if not total or damaged > max(len(runs), _MOST_DAMAGED * lines):
        raise InputError(
            f"{path}: only {total} of {lines} rows are a Cyton's hexadecimal samples. "
            "Copy it from the card again: a spreadsheet spoils such numbers."
        )
    step = 2 if usual == 2 else 1
    lost = {row: size // step - 1 for row, size in steps.items() if size >= 2 * step}
    rate_hz = asked_hz or stated_hz or _rate_hz(runs, lost) or _RATES_HZ[0] / step
    segments = _segments(runs, lost, total, exact_rate(rate_hz))
    repairs = []
    # The last row is cut off wherever the card's last block ends, which is no damage.
    if damaged > 1:
        repairs.append(f"{damaged} rows are damaged or cut off, and are left out")
    if len(segments) > 1:
        repairs.append(f"rows are missing in {len(segments) - 1} places, which become gaps")
    signals = (
        Signal(name, "uV", exact_rate(rate_hz), total, rails=_RAILS_UV)
        for name in numbered_names(parser.count, "EXG Channel {}")
    )
    store = TextStore(parser, range(1, parser.count + 1), blocks, edges)
    return Contents(
        path.name, tuple(signals), store, path, segments=segments, repairs=tuple(repairs)
    )


def _rate_hz(runs: list[_StampedRows], lost: dict[int, int]) -> float | None:
    """The rate that the first run between two stamps shows, if it is one of the board's."""
    for run, after in pairwise(runs):
        if (
            run.stamp_s is not None
            and after.stamp_s is not None
            and after.stamp_s > run.stamp_s + 1
        ):
            count = (
                after.row - run.row + sum(lost[row] for row in lost if run.row < row < after.row)
            )
            seen_hz = count / (after.stamp_s - run.stamp_s)
            if count:
                return next(
                    (hz for hz in _RATES_HZ if math.isclose(hz, seen_hz, rel_tol=0.05)), None
                )
    return None


def _segments(
    runs: list[_StampedRows], lost: dict[int, int], total: int, rate: Fraction
) -> list[Segment]:
    """A run begins at the last stamp before it. The firmware swaps the words START and STOP."""
    stamps_s = {run.row: run.stamp_s for run in runs if run.row < total}
    stops_s = {run.row: run.stamp_s for run in reversed(runs)}
    segments, origin_s = [Segment(Fraction(0), 0.0)], stamps_s[0]
    for row in sorted({*stamps_s, *lost} - {0}):
        due_s = segments[-1].onset_s + float(row / rate - segments[-1].stored_s)
        onset_s = due_s + lost.get(row, 1) / float(rate)
        if (stamp_s := stamps_s.get(row)) is not None:
            origin_s = (stops_s[row] or stamp_s) - due_s if origin_s is None else origin_s
            onset_s = max(onset_s, stamp_s - origin_s)
        segments.append(Segment(row / rate, onset_s))
    return segments
