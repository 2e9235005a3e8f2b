"""From firmware to training data: a week in which converter, board and wall all keep other time."""

import struct
import time
from dataclasses import replace
from datetime import datetime

import pytest

import pec_edge
from benchmarks.device_endurance import build_with_clock
from host_tools.device import fetch_log
from host_tools.device.client import connect
from host_tools.device.emulators import start_emulator
from host_tools.device.protocol import Origin
from host_tools.device.streaming import Lane, open_stream
from pec_edge._core import Plan

pytestmark = pytest.mark.slow

PERIOD_S = 600
WINDOWS = 7 * 86_400 // PERIOD_S + 10
MARCH_27_MS, OCTOBER_23_MS = 1_900_843_200_000, 1_918_987_200_000


@pytest.fixture(scope="module")
def board(need, model, tmp_path_factory):
    need("native")
    folder = tmp_path_factory.mktemp("week")
    model = replace(model, sampling=replace(model.sampling, period_s=PERIOD_S))
    return build_with_clock(folder / "project", model, folder / "clock"), folder / "clock"


@pytest.fixture
def central_europe():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(("off", "boot_ms"), [(0.005, MARCH_27_MS), (-0.005, OCTOBER_23_MS)])
def test_a_diarys_seizures_fall_on_their_windows(
    board, patient, central_europe, tmp_path, monkeypatch, off, boot_ms
):
    (firmware, clock), log = board, tmp_path / "log.csv"

    def wall_ms(own_s):
        return boot_ms + round(own_s * 1000 * (1 + off))

    def pass_to(own_s):
        monkeypatch.setattr(time, "time_ns", lambda: wall_ms(own_s) * 10**6)
        with clock.open("r+b") as file:
            file.write(struct.pack("<Q", round(own_s * 1000 * (1 + 2 * off))))

    def read(first, stop):
        return patient.read(at := first % 100_003, at + stop - first)

    clock.write_bytes(bytes(8))
    with start_emulator("native", firmware=firmware) as emulator:
        pass_to(1)
        with connect(emulator.port) as client:
            plan, rate_hz = Plan(*client.report.config), client.report.config.input_rate_mhz // 1000
            with open_stream(client, Origin.RELAY, [Lane(plan)]) as stream:
                for end_s in range(2, WINDOWS * PERIOD_S, PERIOD_S):
                    pass_to(end_s)
                    stream.advance(end_s * rate_hz, read)
        assert fetch_log(emulator.port, log).records == WINDOWS

    onsets_s = [PERIOD_S * window + 30 for window in (3, 400, 700, WINDOWS - 5)]
    moments = [datetime.fromtimestamp(wall_ms(onset_s) / 1000) for onset_s in onsets_s]
    assert moments[0].astimezone().utcoffset() != moments[-1].astimezone().utcoffset()
    rows = "".join(f"{moment.isoformat()}\t60\tseizure\n" for moment in moments)
    (tmp_path / "log_events.tsv").write_text(f"onset\tduration\teventType\n{rows}")
    dataset = pec_edge.load_dataset(log)
    assert dataset.start_s[-1] == (WINDOWS - 1) * PERIOD_S
    assert [event.onset_s for event in dataset.events] == pytest.approx(onsets_s, abs=1)
