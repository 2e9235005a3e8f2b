"""The C core, under ASan and UBSan and through the binding, against the plain-Python path."""

import os
import subprocess
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from firmware_export.sources import CSRC
from pec_edge import Recording, Sampling, compute_features
from pec_edge.features.windows import QUALITIES
from pec_edge.recording import Samples
from tests.reference import path as reference

FULL = 2**31 - 1
MAINS_HZ = {"off": (), "50": (50,), "60": (60,), "both": (50, 60)}
SETS = (("pec",), ("markers",), ("pec", "markers"))
BANDS = {"bands": 4, "bands2-6": 0x104, "bands3-6": 0x204, "bands4-6": 0x304, "bands5-6": 0x404}
BITS = {"pec": 1, "markers": 2, **BANDS, "bands6": 0x504, "none left out": 0x100, "detrend": 0x80}
EXTREMES = ("full_scale", "square", "near_swing", "plateau", "small", "not_small")
KINDS = ("eeg", "eeg", "eeg", "eeg", "ties", "flat", "stuck", "drift", *EXTREMES)


@dataclass(frozen=True)
class Case:
    kinds: tuple = ("eeg", "eeg")
    input_rate_mhz: int = 256_000
    rate_mhz: int = 62_000
    window_ms: int = 2000
    period_ms: int = 2000
    mains: str = "both"
    sets: tuple = ("pec", "markers")
    windows: int = 3
    faults: tuple = ()
    rule: tuple = (3, 500_000, 2)
    chunks: tuple = (1,) * 8
    sleep: bool = False
    seed: int = 0

    def samples(self):
        """Nanovolts (channels, frames), and which frames are clipped."""
        rng = np.random.default_rng(self.seed)
        span_ms = (self.windows - 1) * self.period_ms + self.window_ms
        count = span_ms * self.input_rate_mhz // 10**6 + 1
        noise = rng.normal(size=(len(self.kinds), count))
        makers = {
            "eeg": lambda x: 3000 * x.cumsum() + 20_000 * x + rng.integers(-(10**9), 10**9),
            "ties": lambda x: 1000 * np.round(x),
            "flat": lambda x: 0 * x + rng.choice([-FULL, 0, 7, FULL]),
            "stuck": lambda x: np.repeat(9000 * x, count // 5 + 1)[:count],
            "full_scale": lambda x: np.sign(x) * FULL,
            "square": lambda x: np.where(np.arange(count) // rng.integers(1, 40) % 2, FULL, -FULL),
            "near_swing": lambda x: np.r_[0, np.sign(x[1:]) * reference.SWING],
            "plateau": lambda x: np.r_[0, np.full(count - 1, np.sign(x[0]) * FULL)],
            "drift": lambda x: np.linspace(0, 10**6, count) + 100 * x,
            # On either side of the span up to which a narrow multiplier takes a short cut.
            "small": lambda x: np.where(np.arange(count) < 9, 0, 2**21 - 1),
            "not_small": lambda x: np.where(np.arange(count) < 9, 0, 2**21 + 31),
        }
        nv = np.array([makers[k](x) for k, x in zip(self.kinds, noise, strict=True)], np.int32)
        clipped = np.zeros(count, bool)
        for fault, place, length in self.faults:
            span = slice(int(place * count), int(place * count) + length)
            if fault == "clipped":
                clipped[span] = True
            else:
                nv[length % len(nv), span] = reference.MISSING
        return nv, clipped

    def expected_windows(self):
        nv, clipped = self.samples()
        timing = (self.input_rate_mhz, self.rate_mhz, self.window_ms, self.period_ms)
        return reference.windows(nv.tolist(), clipped, *timing, MAINS_HZ[self.mains], self.sets)


@st.composite
def cases(draw):
    usual_mhz = st.sampled_from([62_000, 100_000, 100_001, 120_001, 173_610, 256_000, 5_000_000])
    input_rate_mhz = draw(usual_mhz | st.integers(20_000, 600_000))
    ratio = draw(st.sampled_from([1, 2, 256 / 62]) | st.floats(1, 9))
    rate_mhz = round(input_rate_mhz / ratio)
    samples = draw(st.integers(8, 70) | st.sampled_from([124, 256, 257, 300]))
    window_ms = -(-samples * 10**6 // rate_mhz)
    fault = st.tuples(st.sampled_from(["missing", "clipped"]), st.floats(0, 1), st.integers(1, 30))
    votes = draw(st.integers(1, 5))
    sets = draw(st.sampled_from(SETS))
    filled = [name for k, name in enumerate(BANDS) if 248_000 >> k <= input_rate_mhz]
    if samples * 10**6 >= 384 * rate_mhz and draw(st.booleans()):
        sets = (*sets[: draw(st.integers(0, 2))], draw(st.sampled_from(filled[:2])))
    sets += ("detrend",) * draw(st.booleans())
    return Case(
        tuple(draw(st.lists(st.sampled_from(KINDS), min_size=1, max_size=3))),
        input_rate_mhz,
        rate_mhz,
        window_ms,
        window_ms + draw(st.sampled_from([0, 0, 1]) | st.integers(0, 3 * window_ms)),
        draw(st.sampled_from(list(MAINS_HZ))),
        sets,
        draw(st.integers(1, 9 if samples < 100 else 3)),
        tuple(draw(st.lists(fault, max_size=3))),
        (votes, draw(st.integers(0, votes)) * 10**6 // votes, draw(st.integers(1, 4))),
        tuple(draw(st.lists(st.integers(1, 9) | st.integers(1, 4000), min_size=8, max_size=8))),
        draw(st.booleans()),
        draw(st.integers(0, 2**32)),
    )


@pytest.fixture(scope="module")
def driver(tmp_path_factory, require):
    """Runs a case with the host's multiplications and with the Cortex-M0's, which must agree."""
    folder = tmp_path_factory.mktemp("core")
    flags = "-std=c99 -O1 -g -ffp-contract=off -fsanitize=address,undefined -fno-sanitize-recover"
    sources = [__file__.replace("test_stream.py", "stream_driver.c"), *CSRC.glob("core/*.c")]
    programs = {folder / "wide": [], folder / "narrow": ["-DPEC_NARROW_MULTIPLY"]}
    for program, defines in programs.items():
        command = [require("cc", "gcc"), *flags.split(), *defines, f"-I{CSRC}/core", *sources]
        subprocess.run([*command, "-o", program], check=True)

    def run(case):
        nv, clipped = case.samples()
        config = (len(nv), case.input_rate_mhz, case.rate_mhz, case.window_ms, case.period_ms)
        flags = (list(MAINS_HZ).index(case.mains), sum(BITS[name] for name in case.sets))
        head = [*config, *flags, *case.rule, len(clipped), *case.chunks, case.sleep]
        given = np.array(head, np.uint32).tobytes() + nv.T.tobytes() + clipped.tobytes()
        env = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}
        wide, narrow = (
            subprocess.run([program], input=given, capture_output=True, env=env)
            for program in programs
        )
        for done in (wide, narrow):
            assert (done.returncode, done.stderr.decode()) == (0, "")
        assert narrow.stdout == wide.stdout
        status, *lines = wide.stdout.decode().splitlines()
        return int(status), [line.split() for line in lines]

    return run


def stand_in_margin(values):
    total = 0.0
    for value, logged in values:
        x = reference.log(value) if logged else value
        total += reference.exp(-0.01 * (x * x))
    return total * 1e6 - int(total * 1e6) - 0.5


@pytest.mark.slow
@settings(max_examples=120)
@given(cases())
@example(Case(("eeg",) * 3, period_ms=60_000, sleep=True, chunks=(100,) * 8))
@example(Case(input_rate_mhz=173_610, rate_mhz=173_610, windows=7, sets=("markers",)))
@example(Case(("eeg",), window_ms=60_000, period_ms=60_000, windows=1, chunks=(999,) * 8))
@example(Case(("near_swing", "square"), 256_000, 256_000, 1000, 1000, "off", ("markers",)))
@example(Case(("near_swing",), 16_000, 16_000, 4_200_000, 4_200_000, "off", ("markers",), 1))
@example(Case(("eeg",), 50_000_000, 62_000, 200, 200, windows=2))
@example(Case(("ties",), window_ms=140, period_ms=140, windows=150, rule=(64, 500_000, 3)))
@example(Case(("eeg",) * 4, sets=("pec", "markers", "bands"), faults=(("missing", 0.5, 1),)))
@example(Case(("near_swing", "square", "square"), 248_000, 62_000, 4129, 4129, "off", ("bands",)))
@example(Case(("ties", "flat", "eeg"), 248_000, 248_000, 388, 388, sets=("bands",)))
@example(Case(input_rate_mhz=15_500, rate_mhz=15_500, sets=("bands5-6",)))
@example(Case(("small", "not_small", "drift"), mains="off"))
@example(Case(("eeg", "ties", "drift"), 250_000, sets=("pec", "markers", "bands", "detrend")))
@example(
    Case(("plateau", "square", "near_swing"), mains="off", sets=("markers", "bands", "detrend"))
)
@example(Case(("plateau",), 16_000, 16_000, 4_096_000, 4_096_000, "off", ("markers", "detrend"), 1))
@example(Case(("ties", "ties", "ties"), 500_000, sets=("bands",)))
@example(Case(("plateau", "square"), 50_000_000, 62_000, 140, 140, "off", windows=1))
@example(Case(("full_scale", "square", "plateau"), 100_001, 100_000, mains="50", seed=3))
def test_the_stream_equals_the_reference_from_samples_to_warning(driver, case):
    windows = case.expected_windows()
    margins = [
        stand_in_margin(reference.table_values(features, len(case.kinds), case.sets))
        if quality == "ok"
        else None
        for quality, features in windows
    ]
    votes = [None if margin is None else int(margin > 0) for margin in margins]
    risks = reference.risks(votes, *case.rule)

    status, records = driver(case)

    assert status == 0
    assert len(records) == len(windows) >= case.windows
    for k, (number, quality, margin, vote, *rest) in enumerate(records):
        assert (int(number), QUALITIES[int(quality)]) == (k, windows[k][0])
        assert list(map(int, rest[3:])) == (windows[k][1] or [0] * len(rest[3:]))
        assert float.fromhex(margin).hex() == (margins[k] or 0.0).hex()
        assert int(vote) == (-1 if votes[k] is None else votes[k])
        assert tuple(map(int, rest[:3])) == risks[k]


@dataclass
class Stored:
    samples: Samples

    def read(self, first, stop):
        return Samples(*(array[:, first:stop] for array in self.samples))


@pytest.mark.slow
@given(cases(), st.booleans())
def test_the_host_equals_the_reference_also_where_windows_overlap(case, overlap):
    if overlap:
        case = replace(case, period_ms=case.window_ms // 2 + 1)
    nv, clipped = case.samples()
    source = Stored(Samples(nv, np.tile(clipped, (len(nv), 1))))
    recording = Recording("r", tuple("abc"[: len(nv)]), case.input_rate_mhz, len(clipped), source)
    timing = (case.rate_mhz / 1000, case.window_ms / 1000, case.period_ms / 1000)
    sets = tuple(name for name in case.sets if name != "detrend")

    table = compute_features(recording, Sampling(*timing, case.mains, sets, sets != case.sets))

    expected = case.expected_windows()
    assert list(table["quality"]) == [quality for quality, _ in expected]
    for row, (_, features) in zip(table.iloc[:, 4:].to_numpy(), expected, strict=True):
        if features is None:
            assert np.isnan(row).all()
        else:
            values = reference.table_values(features, len(nv), case.sets)
            assert row.tolist() == [value for value, _ in values]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"kinds": ("flat",) * 1025, "windows": 1}, -1),
        ({"rate_mhz": 256_001}, -2),
        ({"rate_mhz": 0}, -2),
        ({"window_ms": 129}, -3),
        ({"period_ms": 1999}, -4),
        ({"sets": ()}, -5),
        ({"sets": ("detrend",)}, -5),
        ({"sets": ("pec", "detrend"), "rate_mhz": 256_000, "window_ms": 256_004, "windows": 1}, -3),
        ({"sets": ("bands",), "input_rate_mhz": 247_999}, -2),
        ({"sets": ("bands",), "window_ms": 380}, -3),
        ({"sets": ("bands6",)}, -5),
        ({"sets": ("pec", "none left out")}, -5),
        ({"rule": (0, 1, 1)}, -6),
        ({"rule": (65, 1, 1)}, -6),
        ({"rule": (3, 1, 0)}, -6),
    ],
)
def test_settings_out_of_range_get_their_own_status(driver, changes, status):
    assert driver(Case(**changes)) == (status, [])


def test_doubles_in_integers_have_the_bits_of_the_processors_own(tmp_path, require):
    flags = "-std=c99 -O1 -ffp-contract=off -fsanitize=undefined -fno-sanitize-recover"
    sources = [__file__.replace("test_stream.py", "soft_driver.c"), CSRC / "core/pec_soft.c"]
    flags = [*flags.split(), "-DPEC_NARROW_MULTIPLY", f"-I{CSRC}/core"]
    subprocess.run([require("cc", "gcc"), *flags, *sources, "-o", tmp_path / "soft"], check=True)
    assert subprocess.run([tmp_path / "soft"], capture_output=True, text=True).stdout == "same\n"
