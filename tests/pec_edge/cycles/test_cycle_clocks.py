"""Daily files of one stay make one series, whatever their clocks did."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from pec_edge import PecWarning, write_table
from pec_edge.cycles import load_markers, loading
from pec_edge.datasets import stored_table
from pec_edge.reading.text import decoding

DAYS, ROWS, STEP_S = 6, 72, 1200
VALUES = np.random.default_rng(0).uniform(1, 2, (DAYS, ROWS)).astype(np.float32)
AUTUMN, SPRING = datetime(2030, 10, 24, 9, tzinfo=UTC), datetime(2030, 3, 28, 9, tzinfo=UTC)


def stay(first, overlap_s=0, zoned=False):
    start_s, files = np.arange(ROWS) * float(STEP_S), []
    for day in (3, 0, 5, 1, 4, 2):
        start = first + day * timedelta(days=1, seconds=-overlap_s)
        start = start.astimezone(ZoneInfo("Europe/Berlin"))
        files.append(
            pd.DataFrame(
                {
                    "recording": f"day{day}",
                    "start_s": start_s,
                    "end_s": start_s + STEP_S,
                    "acf_width:A": VALUES[day].astype(float),
                    "time": [start.isoformat()[: None if zoned else 19]] + [""] * (ROWS - 1),
                }
            )
        )
    return pd.concat(files)


@pytest.mark.filterwarnings("ignore:Summer time seems")
@pytest.mark.parametrize(
    ("first", "overlap_s", "zoned"),
    [
        (AUTUMN - timedelta(days=60), 2, False),
        (AUTUMN, 0, False),
        (AUTUMN, 2, False),
        (AUTUMN, 2, True),
        (SPRING, 0, False),
        (SPRING, 0, True),
    ],
)
def test_every_day_is_kept_in_its_place(tmp_path, first, overlap_s, zoned):
    write_table(stay(first, overlap_s, zoned), tmp_path / "m.csv")
    (tmp_path / "m_events.tsv").write_text("onset\tduration\tlabel\trecording\n900\t9\tsz\tday4\n")
    series = load_markers(tmp_path / "m.csv")
    assert np.array_equal(series.values[0], VALUES.ravel())
    assert series.seizures_s.tolist() == [4 * 86400 + 900]
    assert (series.utc_offset is not None) == zoned


def test_a_copy_counts_once_also_where_the_markers_wait_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 2048)
    monkeypatch.setattr(stored_table, "_BATCH_CHARACTERS", 4096)
    monkeypatch.setattr(loading, "_MOST_BYTES_IN_MEMORY", 1)
    table = stay(AUTUMN, zoned=True)
    copy = table[table["recording"] == "day1"].assign(recording="backup")
    write_table(pd.concat([table, copy]), tmp_path / "m.csv")
    with pytest.warns(PecWarning, match="backup repeats day1"):
        series = load_markers(tmp_path / "m.csv", [])
    assert np.array_equal(series.values[0], VALUES.ravel())
