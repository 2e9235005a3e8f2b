"""The files that go onto real boards, and the micro:bit's drive that takes one."""

import re
import subprocess
from pathlib import Path

import pytest

import firmware_export
from firmware_export.make import run_make
from firmware_export.project import check_glibc
from host_tools.device import drive
from pec_edge import DeviceError, PecWarning


def flash_from_hex(path):
    """As a loader that knows only data, the end, and linear addresses."""
    flash, base = bytearray(), 0
    *records, end = [bytes.fromhex(line[1:]) for line in path.read_text().split()]
    assert end == b"\0\0\0\1\xff"
    for record in records:
        kind, data = record[3], record[4:-1]
        assert (sum(record) % 256, record[0], kind in (0, 4)) == (0, len(data), True)
        if kind == 4:
            base = int.from_bytes(data) << 16
        else:
            flash += bytes(base + int.from_bytes(record[1:3]) - len(flash)) + data
    return flash


@pytest.mark.slow
def test_a_hex_beyond_64_kib_has_linear_addresses(need, model, tmp_path):
    need("microbit")
    firmware_export.export(model, tmp_path, board="microbit")
    content = bytes(range(251)) * 1000
    (tmp_path / "large.bin").write_bytes(content)
    wrap = ["arm-none-eabi-objcopy", "-Ibinary", "-Oelf32-littlearm", "--set-start=0x41"]
    subprocess.run([*wrap, "large.bin", "firmware.elf"], cwd=tmp_path, check=True)
    run_make(tmp_path, "--old-file=firmware.elf", "firmware.hex")
    assert flash_from_hex(tmp_path / "firmware.hex") == content


class Drive:
    """A micro:bit's drive, which has other files from given seconds on; None while unmounted."""

    def __init__(self, monkeypatch, folder, phases):
        self.now_s, self._folder, self._phases = 0, folder, phases
        self.sleep(0)
        monkeypatch.setattr(drive, "time", self)

    def monotonic(self):
        return self.now_s

    def sleep(self, duration_s):
        self.now_s += duration_s
        if (since_s := min(self._phases, default=1e9)) <= self.now_s:
            for path in self._folder.iterdir():
                path.unlink()
            for name in self._phases.pop(since_s).split():
                (self._folder / name).write_text("The transfer timed out.")


COPIED = "DETAILS.TXT firmware.hex"


def await_verdict(folder):
    drive._await_verdict(folder, folder / "firmware.hex")


@pytest.mark.parametrize("late_s", [1, 6, 45])
@pytest.mark.parametrize("meanwhile", [COPIED, ""])
def test_a_late_failure_is_reported(monkeypatch, tmp_path, late_s, meanwhile):
    Drive(monkeypatch, tmp_path, {0: COPIED, 0.5: meanwhile, late_s: "DETAILS.TXT FAIL.TXT"})
    with pytest.raises(DeviceError, match="says: The transfer timed out"):
        await_verdict(tmp_path)


def test_the_failure_of_an_earlier_copy_is_not_this_ones(monkeypatch, tmp_path):
    clock = Drive(monkeypatch, tmp_path, {0: f"{COPIED} FAIL.TXT", 7: "", 9: "DETAILS.TXT"})
    await_verdict(tmp_path)
    assert 9 <= clock.now_s < 10


def test_a_drive_that_goes_while_it_is_looked_at_has_given_no_verdict(monkeypatch, tmp_path):
    Drive(monkeypatch, tmp_path, {0: COPIED, 3: "DETAILS.TXT FAIL.TXT"})
    listings, listing = iter([True, False, False]), Path.iterdir
    monkeypatch.setattr(Path, "iterdir", lambda path: listing(path) if next(listings, 1) else [])
    with pytest.raises(DeviceError, match="timed out"):
        await_verdict(tmp_path)


def test_a_drive_that_never_comes_back_is_not_taken_for_success(monkeypatch, tmp_path):
    Drive(monkeypatch, tmp_path, {0: COPIED, 2: ""})
    with pytest.warns(PecWarning, match="not known whether.*FAIL.TXT"):
        await_verdict(tmp_path)


# Each has a new symbol version in a glibc after 2.36, or is renamed by its headers.
RENEWED = r"cf[gs]et[io]?speed|(__isoc\d+_)?(v?[fs]?scanf|strto(u?ll?|[iu]max)|ato[il]l?)|fmodf?"


@pytest.mark.slow
@pytest.mark.parametrize("board", ["pi64", "pi32"])
def test_a_pis_program_calls_nothing_that_a_newer_glibc_renews(start, need, board):
    need(board)
    program = start.firmware(board, True)
    symbols = subprocess.run(["nm", "-uDj", program], capture_output=True, text=True).stdout
    names = [symbol.partition("@")[0] for symbol in symbols.split()]
    assert "poll" in names
    assert [name for name in names if re.fullmatch(RENEWED, name)] == []
    check_glibc(program)


@pytest.mark.slow
def test_export_warns_of_a_program_that_needs_a_newer_glibc(start, model, tmp_path, monkeypatch):
    newer = start.firmware("pi64", True).read_bytes().replace(b"GLIBC_2.34", b"GLIBC_2.42")
    monkeypatch.setattr(
        "firmware_export.project.run_make", lambda _: (tmp_path / "firmware.elf").write_bytes(newer)
    )
    with pytest.warns(PecWarning, match="needs glibc 2.42"):
        firmware_export.export(model, tmp_path, board="pi64", build=True)
