import os
import signal
import socket
import subprocess
import sys
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import mne
import numpy as np
import pytest
from distributed import Client, LocalCluster

from pec_edge.errors import InputError, PecError, PecWarning
from pec_edge.features import compute, resumable
from pec_edge.features.compute import compute_features
from pec_edge.features.resumable import write_features
from pec_edge.features.sampling import Sampling
from pec_edge.features.windows import Windows
from pec_edge.output.csv_text import write_table
from pec_edge.parallel import cores, progress
from pec_edge.reading import Reading, from_array, read_recording
from pec_edge.simulation import simulate_patient, write_edf

pytestmark = pytest.mark.slow

DENSE = Sampling(period_s=2)
NOISE = np.random.default_rng(0).normal(0, 20, (2, 256 * 60))


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(compute, "_BATCH_WINDOWS", 10)


@pytest.fixture
def files(tmp_path):
    """Three recordings of three batches each."""
    paths = [tmp_path / f"night{seed}.edf" for seed in range(3)]
    for seed, path in enumerate(paths):
        write_edf(simulate_patient(1 / 60, 0, seed=seed), path)
    return paths


@pytest.fixture
def out(tmp_path):
    return tmp_path / "tables" / "features.csv"


@pytest.fixture
def is_right(tmp_path, out):
    """Whether `out` is what one process computes in memory, and alone with its JSON file."""

    def check(sources, sampling=DENSE, **options):
        write_table(compute_features(sources, sampling, **options), tmp_path / "expected")
        same = out.read_bytes() == (tmp_path / "expected").read_bytes()
        return same and sorted(out.parent.iterdir()) == [out, out.with_suffix(".json")]

    return check


@contextmanager
def after(batches, action):
    """Call `action` once that many batches are through."""

    def display(items, description, total):
        for done, item in enumerate(items):
            if done == batches and description == "Computing features":
                action()
            yield item

    with progress.shown_by(display):
        yield


def interrupt():
    raise KeyboardInterrupt


def cut_short(sources, out, batches, sampling=DENSE, **options):
    with after(batches, interrupt), pytest.raises(KeyboardInterrupt):
        write_features(sources, out, sampling, **options)


@pytest.mark.parametrize(("count", "n_jobs"), [(1, 1), (1, 2), (3, 1), (3, 2)])
def test_threads_and_processes_write_the_table_of_one(files, out, is_right, count, n_jobs):
    write_features(files[:count], out, DENSE, n_jobs)
    assert is_right(files[:count])


def test_processes_follow_the_working_directory(files, out, is_right, monkeypatch):
    write_features(files, out, DENSE, 2)
    monkeypatch.chdir(files[0].parent)
    write_features([path.name for path in files[1:]], out, DENSE, 2)
    assert is_right(files[1:])


def test_the_clock_column_is_there_if_any_recording_has_one(out, is_right):
    bare = from_array(NOISE, 256, ["E1", "E2"], name="=bare\r\n")
    for sources in ([bare], [bare, simulate_patient(1 / 60, 0, n_channels=2)]):
        write_features(sources, out, DENSE)
        assert is_right(sources)


def test_the_command_prints_the_same_table(files, out, cli, is_right):
    printed = cli("features", *files, "--period", 2).out
    cli("features", *files, "--period", 2, "--out", out)
    assert is_right(files)
    assert printed == out.read_text()


def test_a_device_is_written_directly_and_a_folder_refused(files, tmp_path):
    write_features(files, os.devnull)
    assert not Path(f"{os.devnull}.resume").exists()
    with pytest.raises(InputError, match="is a folder"):
        write_features(files, tmp_path)
    with pytest.raises(InputError, match="Cannot write"):
        write_features(files, files[0] / "features.csv")


def test_a_killed_run_goes_on_where_it_stopped(files, out, is_right, monkeypatch):
    script = f"""
import os, signal, sys
from pec_edge.features import compute, resumable
compute._BATCH_WINDOWS = 10
def batch_table(windows, numbers):
    if windows.recording.name == "night1.edf" and numbers.start:
        os.kill(os.getpid(), signal.SIGKILL)
    return compute.batch_table(windows, numbers)
resumable.batch_table = batch_table
resumable.write_features(sys.argv[2:], sys.argv[1], resumable.{DENSE!r})
"""
    out.parent.mkdir()
    out.write_text("an older table")
    assert subprocess.run([sys.executable, "-c", script, out, *files]).returncode == -signal.SIGKILL
    assert out.read_text() == "an older table"

    computed = []
    monkeypatch.setattr(
        resumable, "batch_table", lambda *call: computed.append(call) or compute.batch_table(*call)
    )
    with pytest.warns(PecWarning, match="Resuming: 4 of 9"):
        write_features(files, out, DENSE)
    assert len(computed) == 5
    assert is_right(files)


def overwrite_keeping_size_and_time(path):
    """Changes samples of the first window, away from the places that opening a file looks at."""
    before = path.stat()
    with path.open("r+b") as file:
        file.seek(before.st_size // 12)
        file.write(bytes(64))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_only_a_changed_file_is_computed_again(files, out, is_right):
    cut_short(files, out, 7)
    overwrite_keeping_size_and_time(files[1])
    with pytest.warns(PecWarning, match="Resuming: 4 of 9"):
        write_features(files, out, DENSE)
    assert is_right(files)


@pytest.mark.parametrize("suffix", [".npy", ".csv", "_raw.fif"])
def test_other_formats_resume_and_notice_a_change(tmp_path, out, is_right, suffix):
    path = tmp_path / f"night{suffix}"
    if suffix == ".npy":
        np.save(path, NOISE)
    elif suffix == ".csv":
        np.savetxt(path, NOISE.T, "%.2f", ",", header="E1,E2", comments="")
    else:
        info = mne.create_info(["E1", "E2"], 256, "eeg")
        mne.io.RawArray(NOISE * 1e-6, info, verbose="error").save(path, verbose="error")
    reading = Reading(input_rate_hz=256, unit="V" if suffix == "_raw.fif" else "uV")
    cut_short(path, out, 2, reading=reading)
    with pytest.warns(PecWarning, match="Resuming: 2 of 3"):
        write_features(path, out, DENSE, reading=reading)
    assert is_right(path, reading=reading)
    cut_short(path, out, 2, reading=reading)
    path.touch()
    write_features(path, out, DENSE, reading=reading)  # A warning of resuming would fail here.
    assert is_right(path, reading=reading)


@pytest.mark.parametrize(
    ("sampling", "reading"),
    [
        (Sampling(period_s=2, mains="off"), Reading()),
        (Sampling(period_s=2, rate_hz=64), Reading()),
        (Sampling(period_s=2, features=("pec",)), Reading()),
        (DENSE, Reading(channels="E2,E1,E3")),
    ],
)
def test_other_settings_reuse_nothing(files, out, is_right, sampling, reading):
    cut_short(files, out, 7)
    write_features(files, out, sampling, reading=reading)
    assert is_right(files, sampling, reading=reading)


def test_another_library_reuses_nothing(files, out, is_right, monkeypatch):
    cut_short(files, out, 7)
    monkeypatch.setattr(resumable, "_library_stamps", lambda: b"updated")
    write_features(files, out, DENSE)
    assert is_right(files)


def test_files_in_another_order_get_one_header(files, out, is_right):
    cut_short(files, out, 7)
    with pytest.warns(PecWarning, match="Resuming"):
        write_features(files[::-1], out, DENSE)
    assert is_right(files[::-1])


def test_a_users_file_in_the_resume_folder_is_kept(files, out):
    note = Path(f"{out}.resume") / "mine.rows"
    note.parent.mkdir(parents=True)
    note.write_text("mine")
    write_features(files, out)
    assert list(note.parent.iterdir()) == [note]


def test_memory_does_not_follow_the_table(tmp_path, out):
    path = tmp_path / "wide.npy"
    np.save(path, np.random.default_rng(1).normal(0, 20, (8, 64 * 300)))
    peaks, sizes = [], []
    for end_s in (40, 300):
        recording = read_recording(path, input_rate_hz=64, unit="uV", end_s=end_s)
        tracemalloc.start()
        write_features(recording, out, DENSE)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        sizes.append(out.stat().st_size)
    assert peaks[1] - peaks[0] < (sizes[1] - sizes[0]) / 2


def test_a_worker_must_see_the_same_files_and_version(files):
    packed = resumable.pack(Windows(read_recording(files[0]), DENSE))
    with pytest.raises(InputError, match=r"not 0\.0\.0"):
        resumable.unpack(packed._replace(version="0.0.0"))
    files[0].write_bytes(b"another file")
    with pytest.raises(InputError, match="same paths"):
        resumable.unpack(packed)


def test_work_runs_only_a_little_ahead_of_its_consumer():
    started = []
    results = cores.on_cores(lambda _, i: started.append(i) or i, [(0, i) for i in range(200)], 2)
    for taken, result in enumerate(results):
        assert result == taken
        assert len(started) <= taken + 32


def test_a_dead_process_is_an_error_without_a_traceback():
    with pytest.raises(PecError, match="worker process died"):
        list(cores.on_cores(lambda _, code: os._exit(code), [(0, 1)] * 2, 2, processes=True))


@contextmanager
def cluster(n_workers, processes):
    """On loopback, and without a dashboard."""
    with LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as started:
        yield started


def test_a_cluster_gives_the_same_table_even_if_a_worker_is_killed(
    files, out, is_right, cli, monkeypatch
):
    with cluster(2, processes=True) as started, Client(started) as client:
        cli("features", *files, "--period", 2, "--out", out, "--cluster", started.scheduler_address)
        assert is_right(files)

        def kill_the_busiest():
            pids = client.run(os.getpid)
            held = client.has_what()
            victim = max(held, key=lambda worker: len(held[worker]))
            assert held[victim]
            os.kill(pids[victim], signal.SIGKILL)
            killed.append(victim)

        killed = []
        out.unlink()
        monkeypatch.setattr(compute, "_BATCH_WINDOWS", 1)
        with after(5, kill_the_busiest):
            write_features(files, out, DENSE, cluster=started.scheduler_address)
        assert killed[0] not in client.nthreads()
        assert is_right(files)


def test_work_resumes_here_after_the_cluster_is_lost(files, out, is_right, monkeypatch):
    monkeypatch.setattr(compute, "_BATCH_WINDOWS", 1)
    with (
        cluster(1, processes=False) as started,
        after(5, started.close),
        pytest.raises(PecError, match="Lost the cluster"),
    ):
        write_features(files, out, DENSE, cluster=started.scheduler_address)
    with pytest.warns(PecWarning, match="Resuming"):
        write_features(files, out, DENSE)
    assert is_right(files)


def test_a_cluster_that_does_not_answer_is_named(files, out, cli, monkeypatch):
    monkeypatch.setattr("pec_edge.parallel.cores._CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert address in cli("features", *files, "--out", out, "--cluster", address, code=2).err
    assert "is empty" in cli("features", *files, "--cluster", "", code=2).err
    assert not list(out.parent.iterdir())


def test_a_cluster_without_dask_names_the_extra(files, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pec-edge[cluster]" in cli("features", *files, "--cluster", "", code=2).err
