import re
import subprocess
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from benchmarks.pages import CHROMIUM_FLAGS
from host_tools.review import Review, summarise
from pec_edge import InputError
from pec_edge.time.spans import length_s

MONDAY = datetime(2030, 3, 4)
HOUR_S = 3600


def run_rows(name, first_h, hours, fast=1.0):
    """A row a minute. With `fast`, the converter counts that many seconds in one."""
    start_s = np.arange(0, hours * HOUR_S, 60.0)
    times = pd.Timestamp(MONDAY) + pd.to_timedelta(first_h * HOUR_S + start_s / fast, "s")
    cells = {"recording": name, "start_s": start_s, "end_s": start_s + 2, "quality": "ok"}
    cells |= {"variance:A": 1.0, "margin": -1.0, "vote": 0, "risk": 0.0, "warning": 0}
    cells |= {
        "sequence": 0,
        "electrodes_off": "",
        "time": times.round("ms").map(datetime.isoformat),
    }
    return pd.DataFrame(cells)


def during(rows, from_h, to_h):
    return rows["start_s"].between(from_h * HOUR_S, to_h * HOUR_S, inclusive="left")


def write_marks(path, rows):
    head = "onset\tduration\teventType\trecording\ttime\tdevice\tboot\tuptime_ms\n"
    path.write_text(head + "".join("\t".join(map(str, row)) + "\tn/a\tab\t1\t1\n" for row in rows))


@pytest.fixture
def log(tmp_path):
    """A day with a detector alone, half a day off, and then two days with a forecaster."""
    alone, both = run_rows("000000ab-1", 0, 24), run_rows("000000ab-2", 36, 48)
    alone[["margin", "vote", "risk"]] = np.nan
    both.loc[during(both, 9.75, 10.25) | during(both, 20, 21), "warning"] = 1
    both.loc[during(both, 30, 32), ["quality", "electrodes_off"]] = "lead_off", "<i>F8; T8"
    both.loc[during(both, 30, 32), ["margin", "vote", "risk"]] = np.nan
    alone.to_csv(tmp_path / "log.csv", index=False)
    both.to_csv(tmp_path / "log.2.csv", index=False)
    write_marks(tmp_path / "log_events.tsv", [(5 * HOUR_S, 40, "detection", "000000ab-1")])
    marks = [(hour * HOUR_S, 40, "detection", "000000ab-2") for hour in (10, 10.2, 15, 25, 26)]
    write_marks(tmp_path / "log.2_events.tsv", [*marks, (40 * HOUR_S, 0, "seizure", "000000ab-2")])
    lines = ["time\tevent\tcause\tvolts\tpercent\tclip\trecording\tonset\tdevice\tboot\tuptime_ms"]
    for hour, event in (
        (1, "battery\tn/a\t3.4\t12"),
        (36, "start\twatchdog\tn/a\tn/a"),
        (40, "battery\tn/a\t4.1\t95"),
    ):
        moment = (MONDAY + timedelta(hours=hour)).isoformat()
        lines.append(f"{moment}\t{event}\tn/a\tn/a\tn/a\t000000ab\t1\t{hour}")
    (tmp_path / "log_device.tsv").write_text("\n".join(lines) + "\n")
    review = Review(tmp_path / "log.csv")
    for item, verdict in zip(
        review.items(), ["sz", "sz", "sz", "sz", "bckg", "unsure"], strict=False
    ):
        review.decide(item, item._replace(verdict=verdict))
    return tmp_path / "log.csv"


def test_a_week_is_summed_up_as_it_was_planted(log):
    week = summarise(log)
    assert (week.first_day, week.last_day) == (date(2030, 3, 1), date(2030, 3, 7))
    assert [(f"{one.time:%a %H:%M}", one.verdict, one.warned) for one in week.entries] == [
        ("Mon 05:00", "sz", "not watched"),
        ("Tue 22:00", "sz", "yes"),
        ("Tue 22:12", "sz", "follows another"),
        ("Wed 03:00", "sz", "no"),
        ("Wed 13:00", "bckg", "no"),
        ("Wed 14:00", "unsure", "no"),
        ("Thu 04:00", "open", "no"),
    ]
    assert week.entries[1].lead_s == 15 * 60 - 2
    hours = [
        length_s(one) / HOUR_S for one in (week.worn, week.unknown, week.warning, week.forecast)
    ]
    assert hours == pytest.approx([72, 2, 1.5, 46])
    assert week.electrodes_off_s == {"<i>F8": 2 * HOUR_S, "T8": 2 * HOUR_S}
    assert (week.starts, week.battery["percent"].tolist()) == ({"watchdog": 1}, [12, 95])


def test_days_outside_the_page_are_left_out_and_named(log):
    day = summarise(log.parent, days=1, last_day=date(2030, 3, 5))
    assert (len(day.entries), day.battery["percent"].tolist()) == (2, [95])
    assert length_s(day.worn) == pytest.approx(12 * HOUR_S)
    assert len(day.notes) == 2
    with pytest.raises(InputError, match="runs from 2030-03-04 to 2030-03-07"):
        summarise(log, last_day=date(2031, 1, 1))


def test_a_seizure_stands_at_the_wall_clocks_hour_though_the_converter_drifts(tmp_path):
    run_rows("000000ab-1", 0, 24 * 6, fast=1.005).to_csv(tmp_path / "log.csv", index=False)
    write_marks(tmp_path / "log_events.tsv", [(120 * HOUR_S * 1.005, 9, "detection", "000000ab-1")])
    [entry] = summarise(tmp_path / "log.csv").entries
    assert abs(entry.time - (MONDAY + timedelta(hours=120))) < timedelta(seconds=1)


def test_the_page_says_it_in_words_and_keeps_names_as_text(log, cli):
    page = log.with_name("week.html")
    assert "4 seizures confirmed, and 1 unreviewed" in cli("summary", log, "--out", page).out
    text = page.read_text("utf-8")
    for words in (
        "1 of 2",
        "yes, 15 min before",
        "Lowest 12 %",
        "&lt;i&gt;F8",
        "no medical device",
    ):
        assert words in text


@pytest.mark.slow
def test_a_busy_month_prints_on_one_page(tmp_path, cli, require):
    rows = run_rows("000000ab-1", 0, 24 * 33)
    rows.loc[during(rows, 100, 130), ["quality", "electrodes_off"]] = "lead_off", "F8"
    rows.loc[rows.index % 500 < 30, "warning"] = 1
    rows.to_csv(tmp_path / "log.csv", index=False)
    marks = [(at_s, 30, "detection", "000000ab-1") for at_s in range(9000, 2_800_000, 40_000)]
    write_marks(tmp_path / "log_events.tsv", marks)
    cli("summary", tmp_path / "log.csv", "--out", tmp_path / "month.html")
    flags = ["--headless", "--no-sandbox", f"--user-data-dir={tmp_path}/profile", *CHROMIUM_FLAGS]
    words = [f"--print-to-pdf={tmp_path}/month.pdf", (tmp_path / "month.html").as_uri()]
    subprocess.run(
        [require("chromium", "chromium"), *flags, *words], check=True, capture_output=True
    )
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "month.pdf").read_bytes())) == 1
