"""Every AWC kernel against the plain-Python reference: here, under sanitizers and emulated."""

import platform
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.speed import emulated
from firmware_export.sources import CSRC
from pec_edge import _awc
from pec_edge.features.connectivity import error_map, error_matrix, trend_words
from tests.reference import awc

SOURCES = [
    Path(__file__).with_name("awc_driver.c"),
    CSRC / "core" / "pec_awc.c",
    *(CSRC / "host" / f"pec_awc_{name}.c" for name in ("pairs", "table", "portable")),
    *CSRC.glob("host/pec_awc_avx*.c"),
]
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
SANITIZE = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# Around the early samples, and the ends of a cut, a word, a block and an interleaved span.
LENGTHS = [*range(1, 40), 55, 56, 63, 64, 65, 124, 128, 133, 134, 135, 2048, 2054, 2055, 2081]
LENGTHS += [4096, 4103]  # from which AVX-512 takes over


def pack(bits):
    padded = np.pad(np.asarray(bits, np.uint8), [(0, 0), (0, -len(bits[0]) % 32)])
    return np.packbits(padded, axis=1, bitorder="little").view("<u4")


def matrix(kernel, words, samples):
    errors = np.empty(len(words) ** 2, np.uint32)
    _awc.fill_pairs(words[None], samples, errors, 0, len(errors), kernel)
    return errors.reshape(len(words), -1)


def varied_bits(rng, channels, samples):
    """Channels from noise to near stillness, with a constant of each kind and a copy."""
    rises = rng.choice([0.5, 0.5, 0.1, 0.02, 0.9], (channels, 1))
    bits = (rng.random((channels, samples)) < rises).cumsum(axis=1) % 2
    bits[0], bits[1], bits[2] = 0, 1, bits[3]
    return bits


@st.composite
def pairs(draw):
    """A repeated motif with some bits flipped, which fills counters fast."""
    samples = draw(st.integers(1, 400))
    motif = draw(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=40))
    noise = np.random.default_rng(draw(st.integers(0, 999))).random((2, samples))
    return np.resize(motif, (samples, 2)).T ^ (noise < draw(st.sampled_from([0, 0.03, 0.5])))


@pytest.fixture(scope="module")
def cases():
    """The input of a test program, and the results that it must give."""
    rng = np.random.default_rng(0)
    chosen = [rng.choice(varied_bits(rng, 9, samples), 2) for samples in LENGTHS * 2]
    words = emulated.pair_words((bits.shape[1], pack(bits)) for bits in chosen)
    return words, [awc.mean_error(*bits) for bits in chosen]


def run_driver(folder, words, compiler, flags, emulator=()):
    places = [f"-I{CSRC / 'core'}", f"-I{CSRC / 'host'}", "-o", folder / "driver"]
    subprocess.run([compiler, *STRICT, *flags, *places, *SOURCES], check=True)
    printed = subprocess.check_output([*emulator, folder / "driver"], input=words.tobytes())
    return np.loadtxt(printed.decode().splitlines(), np.int64).T.tolist()


@given(pairs())
def test_every_kernel_is_the_reference(bits):
    expected = awc.mean_error(*bits), awc.mean_error(*bits[::-1])
    for kernel in _awc.KERNELS:
        errors = matrix(kernel, pack(bits), bits.shape[1])
        assert (errors[0, 1], errors[1, 0]) == expected


@pytest.mark.parametrize(("channels", "samples"), [(151, 124), (12, 5000), (5, 1027), (4, 2**17)])
def test_kernels_agree_on_millions_of_samples(channels, samples):
    words = pack(varied_bits(np.random.default_rng(1), channels, samples))
    first, *others = (matrix(kernel, words, samples) for kernel in _awc.KERNELS)
    assert all(np.array_equal(first, other) for other in others)


def test_a_sum_of_errors_beyond_32_bits_does_not_wrap():
    signals = np.random.default_rng(2).normal(size=(2, 2**18))
    assert error_matrix(signals)[0, 1] == pytest.approx(error_map(signals)[1].mean(), abs=1.5e-3)


def test_the_fastest_kernel_for_the_processor_is_chosen():
    if not Path("/proc/cpuinfo").exists():
        pytest.skip("only Linux lists the processor's flags")
    flags = set(Path("/proc/cpuinfo").read_text().split())
    wide = flags >= {"AuthenticAMD", "avx512_vp2intersect", "avx512bw", "avx512_vnni"}
    assert _awc.KERNELS[-1] == ("avx512" if wide else "avx2" if "avx2" in flags else "portable")


def test_kernels_agree_once_every_short_key_has_been_seen():
    words = pack(np.random.default_rng(3).integers(2, size=(5, 20_011)))
    first, *others = (matrix(kernel, words, 20_011) for kernel in _awc.KERNELS)
    assert all(np.array_equal(first, other) for other in others)


@pytest.mark.slow
def test_kernels_are_clean_under_sanitizers(cases, require, tmp_path):
    results = run_driver(tmp_path, cases[0], require("gcc", "gcc"), SANITIZE)
    assert results == [cases[1]] * len(_awc.KERNELS)


def test_the_map_is_clean_under_sanitizers(require, tmp_path):
    source = CSRC / "host" / "pec_awc_map.c"
    driver = Path(__file__).with_name("awc_map_driver.c")
    flags = [*STRICT, *SANITIZE, f"-I{source.parent}", "-o", tmp_path / "driver"]
    subprocess.run([require("gcc", "gcc"), *flags, driver, source, "-lm"], check=True)
    for channels, samples, depth in [(1, 2, 1), (3, 500, 6), (8, 300, 100)]:
        signals = np.random.default_rng(3).normal(size=(channels, samples))
        symbols = np.packbits([awc.trend_bits(row) for row in signals], axis=0)
        command = [tmp_path / "driver", str(channels), str(depth)]
        printed = subprocess.check_output(command, input=symbols.tobytes())
        assert np.allclose(np.frombuffer(printed), error_map(signals, depth).ravel(), 0, 1e-12)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs a compiler for x86-64")
@pytest.mark.slow
def test_a_processor_without_avx2_gets_the_portable_kernel(cases, require, tmp_path):
    emulator = [require("qemu-x86_64", "qemu-user"), "-cpu", "Nehalem"]
    assert (
        run_driver(tmp_path, cases[0], require("gcc", "gcc"), ["-O3"], emulator) == [cases[1]] * 2
    )


@pytest.mark.slow
def test_emulated_aarch64_gives_the_same_bits(cases, require, tmp_path):
    compiler = require("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu")
    emulator = [require("qemu-aarch64", "qemu-user")]
    assert run_driver(tmp_path, cases[0], compiler, ["-O3", "-static"], emulator) == [cases[1]] * 2


@pytest.mark.parametrize("unit", ["vfp", "neon"])
@pytest.mark.slow
def test_emulated_32_bit_arm_gives_the_same_bits(cases, require, tmp_path, unit):
    compiler = require("arm-linux-gnueabihf-gcc", "gcc-arm-linux-gnueabihf")
    flags, emulator = ["-O2", "-static", f"-mfpu={unit}"], [require("qemu-arm", "qemu-user")]
    assert run_driver(tmp_path, cases[0], compiler, flags, emulator) == [cases[1]] * 2


@pytest.mark.slow
def test_a_compiler_without_vectors_gives_the_same_bits(cases, require, tmp_path):
    assert run_driver(tmp_path, cases[0], require("tcc", "tcc"), []) == [cases[1]] * 2


@pytest.mark.parametrize("level", ["-Os", "-O2"])
@pytest.mark.slow
def test_emulated_cortex_m0_gives_the_same_bits(cases, require, level):
    require("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    require("qemu-system-arm", "qemu-system-arm")
    assert [count.result for count in emulated.count("pairs", cases[0], level)] == cases[1]


def test_trend_words_are_laid_out_as_the_core_expects():
    signals = np.random.default_rng(4).integers(0, 3, (2, 70))
    assert np.array_equal(trend_words(signals), pack([awc.trend_bits(row) for row in signals]))
