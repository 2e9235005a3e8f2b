"""Both pages in Debian's Chromium, by keyboard alone."""

import json
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.pages import CHROMIUM_FLAGS
from host_tools.live import Monitor, source_named
from host_tools.pages import serve_monitor, serve_review
from host_tools.review import Review
from pec_edge import Event, Sampling, load_dataset
from tests.watching import (
    command,
    eeg_uv,
    running,
    small_detector,
    wait_for,
    write_eeg,
    write_events,
)

pytestmark = pytest.mark.slow
expect.set_options(timeout=60_000)

HOSTILE = "<script>"
NOTE = "Seizure <img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser(require):
    with sync_playwright() as playwright:
        path = require("chromium", "chromium")
        chromium = playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)
        yield chromium
        chromium.close()


@contextmanager
def tab(browser, url, **options):
    """A page that must raise no error and no dialog, and ask for nothing from elsewhere."""
    page, faults = browser.new_page(**options), []
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
    page.goto(url)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.close()
    assert faults == []


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def verdicts(page):
    return expect(page.locator("#items .verdict"))


@pytest.fixture
def night(tmp_path):
    uv = eeg_uv(900, [(100, 30), (496, 34), (530 + 170, 30)])
    write_events(tmp_path / "a_events.tsv", (300, 20, "sz"), (500, 30, "detection"))
    return write_eeg(tmp_path / "a.edf", uv, notes=[Event(100, 30, "Seizure")])


def test_four_kinds_of_verdict_outlast_a_reload_and_train_uses_exactly_those(browser, night, cli):
    with (
        command("review", night, "--no-browser", "--no-model") as server,
        tab(browser, server.stdout.readline().split()[-1]) as page,
    ):
        verdicts(page).to_have_text(["To review"] * 3)
        press(page, "s ArrowDown u z n ArrowDown" + " ArrowLeft" * 4 + " o")
        press(page, "End" + " PageDown" * 17 + " a" + " Shift+ArrowRight" * 3 + " e")
        kept = ["Seizure", "Not a seizure", "Seizure", "Seizure"]
        expect(page.locator("#said")).to_contain_text("with a new end")
        page.reload()
        verdicts(page).to_have_text(kept)
        expect(page.locator("#items li").nth(2)).to_contain_text("22:08:16")
        expect(page.locator("#heading")).to_contain_text("22:11:40.0 · 30 s · added in review")
        server.kill()
        press(page, "n")
        expect(page.locator("#lost")).to_contain_text("nothing can be saved")
        verdicts(page).to_have_text(kept)

    events = load_dataset(night, Sampling(period_s=2)).events
    spans = [(one.onset_s, one.end_s) for one in events if one.is_seizure]
    assert spans == [(100, 130), (496, 530), (700, 730)]
    cli("train", night, "--target", "ictal", "--period", 2, "--out", night.with_suffix(".json"))
    account = json.loads(night.with_suffix(".json").read_text())["trained_on"]
    assert (account["positive_windows"], account["negative_windows"]) == (47, 450 - 47)


def test_two_tabs_do_not_overwrite_each_other(browser, night):
    with serve_review(Review(night)) as url, tab(browser, url) as one, tab(browser, url) as other:
        verdicts(one).to_have_count(3)
        verdicts(other).to_have_count(3)
        # The second tab stops asking by itself, so that it is stale for certain.
        other.clock.install()
        other.reload()
        verdicts(other).to_have_count(3)
        other.clock.pause_at(other.evaluate("Date.now() / 1000 + 5"))
        other.wait_for_load_state("networkidle")
        press(one, "s")
        verdicts(one).to_have_text(["Seizure", "To review", "To review"])
        press(other, "n")
        expect(other.locator("#said")).to_contain_text("another tab")
        press(other, "ArrowDown n")
        verdicts(one).to_have_text(["Seizure", "Not a seizure", "To review"])


def test_names_and_notes_stay_text_on_a_phone(browser, tmp_path):
    path = write_eeg(tmp_path / "<b>.edf", eeg_uv(30), (HOSTILE, "B"), [Event(10, 5, "Seizure")])
    write_events(tmp_path / "<b>_events.tsv", (11, 0, NOTE), (20, 2, "sz"))
    phone = {"width": 360, "height": 740}
    with serve_review(Review(path)) as url, tab(browser, url, viewport=phone) as page:
        expect(page.locator("#eeg canvas")).to_have_attribute("aria-label", f"EEG of {HOSTILE}, B")
        drawn = "Chart.getChart(document.querySelector('#eeg canvas')).scales.y.ticks[0].label"
        assert page.evaluate(drawn) == HOSTILE
        expect(page.locator("#items")).to_contain_text("“sz” in the events table")
        expect(page.locator("#sheet")).to_contain_text("<b>.edf")
        expect(page.locator("body b, body img, body script")).to_have_count(0)


def test_a_millimetre_of_trace_is_the_microvolts_that_the_page_says(browser, tmp_path):
    uv = np.zeros((1, 30 * 128))
    uv[0, 5 * 128 : 6 * 128] = -200
    path = write_eeg(tmp_path / "a.edf", uv, ["F7"])
    with serve_review(Review(path)) as url, tab(browser, url) as page:
        page.select_option("[name=low_pass_hz]", "0")
        page.select_option("[name=high_pass_hz]", "0")
        expect(page.locator("[name=scale] :checked")).to_have_text("10 µV/mm")
        # How far the ink at 5.5 s lies above that at 3.5 s, in millimetres of CSS.
        rise = """() => {
            const { ctx, scales, height } = Chart.getChart(document.querySelector("#eeg canvas"));
            const row = (at) => ctx.getImageData(scales.x.getPixelForValue(at), 0, 1, height)
                .data.findIndex((value, i) => i % 4 === 3 && value > 100) >> 2;
            return (row(3.5) - row(5.5)) * 25.4 / 96;
        }"""
        wait_for(lambda: abs(page.evaluate(rise) - 20) < 0.4, 30)


def test_the_live_page_shows_a_detection_and_never_an_old_calm(browser, tmp_path):
    uv = eeg_uv(3000, [(20, 30)], channels=3)
    uv[2, 128:] = 0
    path = write_eeg(tmp_path / "a.edf", uv, ("A", "B", HOSTILE))
    monitor = Monitor([small_detector()], source_named(f"file:{path}", speed=20))
    serving = serve_monitor(monitor)
    with tab(browser, serving.__enter__()) as page:
        expect(page.locator("#state")).to_contain_text("Unknown")
        with running(monitor):
            expect(page.locator("#detections li")).to_have_count(1)
            expect(page.locator("#state")).to_contain_text("Calm")
            expect(page.locator("#electrodes li").last).to_contain_text(f"{HOSTILE}flat")
            expect(page.locator("footer")).to_contain_text("no medical device")
            serving.__exit__(None, None, None)
            expect(page.locator("#state")).to_contain_text("Unknown")
