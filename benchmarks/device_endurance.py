"""Runs the native firmware for 60 simulated days, and compares every record with the host's.

    python -m benchmarks.device_endurance [PERIOD_S]      # 60 unless given; it must divide a day

Its clock is replaced and set window by window. The board's milliseconds, the uptime, the frame
count, the boot count, the log's sequence number and the link's all pass 2^32 on the way.
"""

import mmap
import re
import struct
import sys
import tempfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from firmware_export import export
from firmware_export.make import run_make
from host_tools.device.client import connect
from host_tools.device.emulators import start_emulator
from host_tools.device.log_reader import LogReader
from host_tools.device.protocol import Origin
from host_tools.device.record_tables import log_table
from host_tools.device.streaming import Lane, open_stream
from pec_edge import Event, Model, Recording, Sampling, Target, Training, predict, train
from pec_edge.features.windows import Windows
from pec_edge.models.prediction import first_difference
from pec_edge.recording import Samples

DAY_S = 86_400
# No whole number of frames in a period, so a schedule that rounds would drift.
RATE_MHZ = 1_000_003

_LOG_OFFSET, _PAGE_BYTES, _LOG_PAGES = 8 * 2**20, 16_384, 1024
_NEAR_WRAP = 2**32 - 1000


class Endurance(NamedTuple):
    """What a run showed. `memory_kib` is the private memory at the end of each day."""

    records: int
    difference: str | None
    frames: int
    last_sequence: int
    boot: int
    uptime_ms: int
    schedule_error_frames: int
    clock_error_ms: int
    memory_kib: list[int]


class _Noise:
    """Each frame is a hash of its number, and is three times as loud in every second six hours."""

    def read(self, first: int, stop: int) -> Samples:
        frames = np.arange(first, stop).astype(np.uint64)
        mixed = frames * np.array([[0x9E3779B97F4A7C15], [0xC2B2AE3D27D4EB4F]], np.uint64)
        mixed = (mixed ^ mixed >> 29) * np.uint64(0xBF58476D1CE4E5B9)
        loud = frames * 1000 // RATE_MHZ // 21_600 % 2
        nv = ((mixed >> 53) * (1 + 2 * loud)).astype(np.int32)
        return Samples(nv, np.zeros(nv.shape, bool))


def endure(folder: Path, days: int, period_s: int) -> Endurance:
    """Run for that many days with a window of 2 s in every period."""
    events = (Event(21_600, 21_600, "loud"), Event(64_800, 21_600, "loud"))
    frames = days * DAY_S * RATE_MHZ // 1000
    recording = Recording("noise", ("A", "B"), RATE_MHZ, frames, _Noise(), events=events)
    sampling = Sampling(period_s=period_s, mains="50")
    model = train(replace(recording, end_s=DAY_S), Training(Target("loud")), sampling=sampling)
    windows = Windows(recording, sampling)
    clock_file = folder / "clock.bin"
    clock_file.write_bytes(bytes(8))
    firmware = build_with_clock(folder / "project", model, clock_file)
    tables, memory_kib, clock_error_ms = [], [], 0
    with (
        clock_file.open("r+b") as file,
        mmap.mmap(file.fileno(), 8) as clock,
        start_emulator("native", firmware=firmware, state=_aged_state(folder)) as emulator,
        connect(emulator.port) as client,
        open_stream(client, Origin.FEED, [Lane(windows.plan)]) as stream,
    ):
        client.link._sequence = _NEAR_WRAP
        reader = LogReader(client, _NEAR_WRAP)
        for number in windows.numbers:
            clock[:] = struct.pack("<Q", number * period_s * 1000 + 2000)
            stream.advance(windows.frames(number).stop, recording.read)
            if (number + 1) * period_s % DAY_S == 0:
                client.hello()
                for section in reader.sections():
                    tables.append(log_table(section, client.report.device))
                    for summary, _ in section.records:
                        late_ms = summary.uptime_ms - (summary.number * period_s * 1000 + 2000)
                        clock_error_ms = max(clock_error_ms, abs(late_ms))
                memory_kib.append(_private_kib(emulator.process.pid))
    log = pd.concat(tables, ignore_index=True)
    return Endurance(
        len(log),
        first_difference(predict(model, recording, with_features=True), log),
        stream.position,
        int(log["sequence"].iloc[-1]),
        int(log["boot"].iloc[-1]),
        client.report.uptime_ms,
        max(abs(windows.plan.start(k) - k * period_s * RATE_MHZ // 1000) for k in windows.numbers),
        clock_error_ms,
        memory_kib,
    )


def build_with_clock(project: Path, model: Model, clock_file: Path) -> Path:
    """The native firmware, whose milliseconds are the 64-bit number in a file."""
    export(model, project, board="native")
    source = Path(__file__).with_name("device_clock.c").read_text(encoding="utf-8")
    (project / "boards/linux/clock.c").write_text(f'#define CLOCK_FILE "{clock_file}"\n{source}')
    run_make(project)
    return project / "firmware.elf"


def _aged_state(folder: Path) -> Path:
    """A device's memory whose log has almost reached record 2^32, after 2^32 - 1 boots."""
    context = struct.pack("<5Q4I32x", _NEAR_WRAP, 0, 0, 0, 0, 1, _LOG_PAGES, 1, 2**32 - 1)
    entry = struct.pack("<BBH", 1, 1, len(context)) + context
    (folder / "state").mkdir()
    with (folder / "state/flash.bin").open("wb") as file:
        file.truncate(_LOG_OFFSET + _LOG_PAGES * _PAGE_BYTES)
        file.seek(_LOG_OFFSET + _PAGE_BYTES)
        file.write(entry + struct.pack("<I", zlib.crc32(entry)))
    return folder / "state"


def _private_kib(pid: int) -> int:
    status = Path(f"/proc/{pid}/status").read_text(encoding="utf-8")
    return int(re.findall(r"RssAnon:\s*(\d+)", status)[0])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        run = endure(Path(scratch), days=60, period_s=int(sys.argv[1]) if len(sys.argv) > 1 else 60)
    print(f"{run.records} records; first difference from the host: {run.difference}")
    print(f"frames {run.frames}, uptime {run.uptime_ms} ms, last sequence {run.last_sequence}")
    print(f"worst window start: {run.schedule_error_frames} frames, {run.clock_error_ms} ms off")
    print(f"private memory: {run.memory_kib[0]} KiB on day 1, at most {max(run.memory_kib)} KiB")


if __name__ == "__main__":
    main()
