import http.client
import json
import random
import time
from itertools import count
from threading import Timer
from urllib.parse import urlsplit

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from host_tools.pages import serve_review
from host_tools.pages.traces import EegDisplay, montages, page_of
from host_tools.review import Review
from tests.watching import command, eeg_uv, write_eeg

ADDED = {"seen": None, "wanted": {"sheet": 0, "onset_s": 1, "end_s": 2, "verdict": "sz"}}
TEN_TWENTY = "Fp1 F3 C3 P3 O1 F7 T3 T5 Fz Cz Pz Fp2 F4 C4 P4 O2 F8 T4 T6".split()  # noqa: SIM905


def ask(url, path="", body=None, **headers):
    """The status and body. A path that begins with / goes without the token."""
    place = urlsplit(url)
    connection = http.client.HTTPConnection(place.hostname, place.port)
    try:
        headers = {"Content-Type": "application/json"} | headers
        target = path if path.startswith("/") else place.path + path
        connection.request("POST" if body else "GET", target, body and json.dumps(body), headers)
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    (folder / "private.js").write_text("private")
    with serve_review(Review(write_eeg(folder / "a.edf", eeg_uv(30)))) as url:
        yield url, folder
    assert not (folder / "a_reviewed.tsv").exists()


def test_the_page_and_its_scripts_come_from_the_loopback_address(served):
    url, _ = served
    assert urlsplit(url).hostname == "127.0.0.1"
    assert b"no medical device" in ask(url)[1]
    assert ask(url, "static/review.js", Origin=f"http://{urlsplit(url).netloc}")[0] == 200


@pytest.mark.parametrize("path", ["/", "/lists", "/static/review.js", "/wrong/lists", "/%C3%A4/"])
def test_without_the_token_nothing_is_served(served, path):
    assert ask(served[0], path)[0] == 403
    assert ask(served[0], f"{path.rstrip('/')}/decide", ADDED)[0] == 403


@pytest.mark.parametrize(
    "header",
    [
        {"Origin": "http://other.invalid"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "other.invalid"},
        {"Host": "127.0.0.1.other.invalid"},
    ],
)
def test_another_origin_or_host_is_refused_even_with_the_token(served, header):
    assert ask(served[0], "lists", **header)[0] == 403
    assert ask(served[0], "decide", ADDED, **header)[0] == 403


def test_no_other_file_is_served(served):
    url, folder = served
    paths = ["a.edf", "static/../server.py", "static/..%2Fserver.py", "static/monitor.html"]
    paths += [
        f"static/{folder}/private.js",
        f"static/{str(folder).replace('/', '%2F')}%2Fprivate.js",
    ]
    assert [ask(url, path)[0] for path in paths] == [404] * len(paths)


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("page?sheet=-1&from_s=0", None),
        ("page?sheet=a.edf&from_s=0", None),
        ("page?sheet=0&from_s=nan", None),
        ("page?sheet=0&from_s=0&high_pass_hz=1e-9", None),
        ("decide", [1]),
        ("decide", ADDED | {"wanted": ADDED["wanted"] | {"end_s": 1e300}}),
        ("undo", {"sheet": 0, "removed": [[1]], "added": []}),
    ],
)
def test_a_malformed_request_is_refused_in_words(served, path, body):
    status, answer = ask(served[0], path, body)
    assert (status, list(json.loads(answer))) == (400, ["error"])


@pytest.mark.slow
def test_killing_the_server_at_any_moment_loses_no_saved_verdict(tmp_path):
    path, numbers, saved = write_eeg(tmp_path / "a.edf", eeg_uv(600)), count(), set()
    moments = random.Random(0)
    for _ in range(4):
        with command("review", path, "--no-browser", "--no-model") as server:
            url, killer = server.stdout.readline().split()[-1], None
            try:
                for k in numbers:
                    wanted = {"sheet": 0, "onset_s": k / 2, "end_s": k / 2, "verdict": "sz"}
                    assert ask(url, "decide", {"seen": None, "wanted": wanted})[0] == 200
                    saved.add(k / 2)
                    if killer is None:
                        (killer := Timer(moments.uniform(0, 0.3), server.kill)).start()
            except (OSError, http.client.HTTPException):
                time.sleep(0.05)
        assert saved <= {item.onset_s for item in Review(path).items()}
    assert len(saved) >= 4


def shown(uv, rate_hz=250, channels=("A",), **display):
    def read(first, stop):
        return uv(np.arange(first, stop) / rate_hz).reshape(len(channels), -1)

    page = page_of(read, channels, rate_hz, (20, 30), EegDisplay(**display))
    return page, np.array(page["uv"], float)


def test_montages_are_offered_only_where_they_mean_something():
    banana = montages(TEN_TWENTY)["Longitudinal bipolar"]
    assert (len(banana), banana[1].name) == (18, "F7-T3")
    assert list(montages(["FP1-F7", "F7-T7", "T7-P7"])) == ["As recorded"]
    _, uv = shown(
        lambda t: np.outer([1, 2, 6], np.sin(60 * t)) * 10,
        channels=("A", "B", "C"),
        montage="Average reference",
    )
    assert uv.max(axis=1) == pytest.approx([20, 10, 30], rel=0.03)


def test_filters_take_off_offset_and_hum_and_leave_the_eeg_its_size():
    def uv(t):
        return 60_000 + 50 * np.sin(2 * np.pi * 10 * t) + 200 * np.sin(2 * np.pi * 50 * t)

    assert np.abs(shown(uv)[1]).max() == pytest.approx(50, rel=0.03)
    assert np.abs(shown(uv, high_pass_hz=0, low_pass_hz=0, notch_hz=0)[1]).max() == pytest.approx(
        240, rel=0.05
    )


def test_the_filters_are_scipys_butterworth_filters_run_forwards():
    noise = np.random.default_rng(0).normal(0, 100, 8000)
    sections = [butter(1, 1, "highpass", fs=250, output="sos"), butter(2, 30, fs=250, output="sos")]
    _, uv = shown(lambda t: noise[np.rint(t * 250).astype(int)], low_pass_hz=30, notch_hz=0)
    assert uv[0] == pytest.approx(sosfilt(np.vstack(sections), noise)[5000:7501], abs=0.5)


def test_thinning_keeps_a_spike_and_a_gap_stays_a_gap():
    def uv(t):
        return np.where((t > 22) & (t < 23), np.nan, np.where(t == 25, -300.0, 0))

    page, values = shown(uv, rate_hz=5000, low_pass_hz=0)
    times_s = page["first_s"] + page["step_s"] * np.arange(values.shape[1])
    assert values.shape[1] <= 3002
    assert times_s[np.nanargmin(values)] == pytest.approx(25, abs=0.01)
    assert np.nanmin(values) == pytest.approx(-300, abs=1)
    assert times_s[np.isnan(values[0])][[0, -1]] == pytest.approx([22, 23], abs=0.01)
