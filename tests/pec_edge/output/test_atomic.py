"""Outputs of several files under a failure or a kill at every step, and what those leave."""

import errno
import os
from itertools import count
from pathlib import Path

import pytest

from firmware_export.folder import write_folder
from pec_edge.output.atomic import all_or_none, replacing, write_text

OLD = {"model.json": "old", "model/pec_model.c": "old", "gone.c": "old", "Makefile": "same"}
NEW = {"model.json": "new", "model/pec_model.c": "new", "come.c": "new", "Makefile": "same"}
MINE = {"notes.txt": "mine"}


def held(folder, hidden=False):
    files = (path for path in folder.rglob("*") if path.is_file())
    shown = (path for path in files if path.name[0] != "." or (hidden and "partial" in path.name))
    return {path.relative_to(folder).as_posix(): path.read_text() for path in shown}


def exported(folder):
    write_folder(folder, OLD)
    (folder / "notes.txt").write_text("mine")
    return folder


def stopping(step, stop):
    steps, replace = count(), Path.replace
    return lambda path, target: stop() if next(steps) == step else replace(path, target)


def test_a_failure_at_any_step_leaves_the_old_export_whole(tmp_path, monkeypatch):
    def fail():
        raise OSError(errno.EIO, "Input/output error")

    for step in count():
        folder = exported(tmp_path / str(step))
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", stopping(step, fail))
            try:
                write_folder(folder, NEW)
                break
            except OSError:
                assert held(folder, hidden=True) == OLD | MINE
        write_folder(folder, NEW)
    assert step > 6
    assert held(folder, hidden=True) == NEW | MINE


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_step_leaves_no_mixture_and_the_next_export_mends_all(tmp_path):
    for step in count():
        folder = exported(tmp_path / str(step))
        if (child := os.fork()) == 0:
            try:
                Path.replace = stopping(step, lambda: os._exit(9))
                write_folder(folder, NEW)
            finally:
                os._exit(0)
        if os.waitpid(child, 0)[1] == 0:
            break
        assert not {"old", "new"} <= set(held(folder).values())
        write_folder(folder, NEW)
        assert held(folder, hidden=True) == NEW | MINE
    assert step > 6


def test_a_file_that_is_still_being_written_is_no_leftover(tmp_path):
    with replacing(tmp_path / "slow.csv") as scratch:
        scratch.write_text("half")
        write_text(tmp_path / "quick.csv", "whole")
    assert held(tmp_path, hidden=True) == {"slow.csv": "half", "quick.csv": "whole"}


def test_a_full_disk_names_the_file_and_changes_none_of_its_group(tmp_path):
    write_text(tmp_path / "first.csv", "old")

    @all_or_none()
    def write():
        write_text(tmp_path / "first.csv", "new")
        with replacing(tmp_path / "second.json"):
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match=r"No space left on device: .*second\.json"):
        write()
    assert held(tmp_path, hidden=True) == {"first.csv": "old"}


def test_a_group_may_have_more_files_than_a_process_can_keep_open(tmp_path):
    before = len([*Path("/dev/fd").iterdir()])
    with all_or_none():
        for number in range(200):
            write_text(tmp_path / f"{number}.tsv", "rows")
        assert len([*Path("/dev/fd").iterdir()]) < before + 150
    assert len(held(tmp_path, hidden=True)) == 200
