"""What the tests of `review`, `monitor` and `summary` share. All traffic stays on 127.0.0.1."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from pec_edge import Event, Sampling, Target, Training, from_array, predict, read_table, train
from pec_edge.models.prediction import first_difference
from pec_edge.output.edf_writer import EdfWriter, Scale

RATE_HZ = 128
START = datetime(2030, 3, 4, 22, 0)


def eeg_uv(seconds, seizures=(), channels=2, rate_hz=RATE_HZ, seed=0):
    """Noise, with a growing rhythm in each (onset, length)."""
    noise = np.random.default_rng(seed).normal(size=(channels, seconds * rate_hz))
    uv = lfilter([8], [1, -0.8], noise)
    for onset_s, length_s in seizures:
        times_s = np.arange(length_s * rate_hz) / rate_hz
        rhythm = np.sin(2 * np.pi * (5 - times_s / 40) * times_s) * np.minimum(
            90 + 9 * times_s, 200
        )
        uv[:, onset_s * rate_hz : (onset_s + length_s) * rate_hz] += rhythm
    return uv.round(1)


def write_eeg(path, uv, channels=("A", "B"), notes=(), rate_hz=RATE_HZ, scale=None):
    scale = scale or Scale(-3276.8, 3276.7)
    step = (scale.high_uv - scale.low_uv) / (scale.high_count - scale.low_count)
    with EdfWriter(path, channels, rate_hz, [scale] * len(channels), START) as writer:
        writer.add(0, np.rint(uv / step).astype(int), notes)
    return path


def write_events(path, *rows):
    lines = ["onset\tduration\teventType", *("\t".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n")


@cache
def small_detector():
    spans = [(60, 30), (200, 30), (340, 30), (480, 30)]
    events = [Event(*span, "sz") for span in spans]
    patient = from_array(eeg_uv(600, spans, seed=1), RATE_HZ, ("A", "B"), events=events)
    sampling = Sampling(period_s=2, mains="off", features=("markers",))
    return train(patient, Training(Target("ictal")), sampling=sampling)


def assert_equals_predict(model, recording, table, **options):
    expected = predict(model, recording, **options)
    assert len(expected) > 1
    difference = first_difference(expected, read_table(table))
    assert difference is None, difference
    return pd.DataFrame(expected)


def wait_for(condition, seconds=60):
    until_s = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < until_s, "waited in vain"
        time.sleep(0.02)
    return result


@contextmanager
def running(monitor):
    """Watch in a thread. What goes wrong there is raised here."""
    failures = []

    def watch():
        try:
            monitor.watch()
        except Exception as error:
            failures.append(error)

    thread = Thread(target=watch)
    thread.start()
    try:
        yield monitor
    finally:
        monitor.stop()
        thread.join()
        if failures:
            raise failures[0]


@contextmanager
def command(*words, **options):
    """A command in a process of its own, which is killed at the end."""
    words = [sys.executable, "-m", "host_tools", *map(str, words)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


class Inbox:
    """A notification service. It refuses its first `refusals` messages, and answers slowly."""

    def __init__(self, refusals=0, delay_s=0):
        self.messages, self.refusals = [], refusals
        inbox = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                inbox.refusals -= 1
                if inbox.refusals < 0:
                    inbox.messages.append(message | {"at_s": time.monotonic()})
                time.sleep(delay_s)
                self.send_response(200 if inbox.refusals < 0 else 503)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"json://user:hunter2@127.0.0.1:{self._server.server_port}/secret-topic"

    def titles(self):
        return [message["title"].removeprefix("pec-edge: ") for message in self.messages]

    def __enter__(self):
        Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
