"""The samples of a virtual patient, computed block by block as they are read."""

import math
import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pec_edge.arrays import Floats
from pec_edge.events import Event
from pec_edge.recording import MISSING_NV, Samples
from pec_edge.simulation import _masses
from pec_edge.simulation.noise import Draws, Singles, gaussian, generator
from pec_edge.simulation.rough import HOUR_S, Course, Rough
from pec_edge.simulation.rough_signal import RoughSignal
from pec_edge.simulation.schedule import RAMP_S, Seconds

NORMAL_A_MV, NORMAL_B_MV = 3.25, 22.0
INTERICTAL_A_MV = (4.0, 8.0)
SEIZURE_A_MV, SEIZURE_B_MV = 8.0, 10.0

DRIVE_MEAN, DRIVE_SD = 90.0, 30.0
DRIVE_RATE_HZ = 500
"""White noise has an SD only at a stated rate. This is also the lowest rate of integration."""

_SETTLING_S = 10


def run_masses(
    state: Singles,
    gains_mv: ArrayLike,
    rate_hz: int,
    random: np.random.Generator,
    high_pass_hz: float = 0.0,
) -> Singles:
    """Advance `state` in place and return y₁ − y₂ in mV, shaped (samples, masses).

    `gains_mv` holds A and B for each second, shaped (seconds, 2, masses).
    """
    gains = np.ascontiguousarray(gains_mv, np.float32)
    seconds, _, masses = gains.shape
    steps = rate_hz * math.ceil(DRIVE_RATE_HZ / rate_hz)
    # Shorter steps need larger draws for the same power per hertz, and so the same dynamics.
    drive = gaussian(random, (seconds, steps, masses), DRIVE_SD * math.sqrt(steps / DRIVE_RATE_HZ))
    drive += DRIVE_MEAN
    out_mv = np.empty((seconds, rate_hz, masses), np.float32)
    _masses.integrate(state, gains, drive, high_pass_hz, out_mv)
    return out_mv.reshape(-1, masses)


def settled_state(
    gains_mv: ArrayLike, random: np.random.Generator, high_pass_hz: float = 0.0
) -> Singles:
    """The state of masses that have run at these gains (2, masses) until start-up has faded."""
    gains = np.tile(gains_mv, (_SETTLING_S, 1, 1))
    state = np.zeros((_masses.STATES, gains.shape[2]), np.float32)
    run_masses(state, gains, DRIVE_RATE_HZ, random, high_pass_hz)
    return state


START_HOUR = 22
STEP_NV = 250
"""The resolution of the virtual 16-bit amplifier."""
LOWEST_COUNT, HIGHEST_COUNT = -(2**15), 2**15 - 1
LIMITS_NV = (LOWEST_COUNT * STEP_NV, HIGHEST_COUNT * STEP_NV)

# The masses lie in this order: the shared ones, then the private ones of each channel.
_SHARED, _PRIVATE = 2, 2
_FOCUS = slice(_SHARED, _SHARED + 2 * _PRIVATE)
_SLEEP_A_MV = {"wake": 3.25, "n1": 3.4, "n2": 3.55, "n3": 3.65, "rem": 3.25}

_UV_PER_MV = 50.0
_HIGH_PASS_HZ = 0.16
_NOISE_UV, _HUM_UV, _DRIFT_UV = 2.0, 10.0, 30.0
# An electrode's drift turns round before the amplifier's limit, and takes some seconds over that.
_DRIFT_REACH_UV, _DRIFT_SHARPNESS = (4500.0, 6000.0), 0.98
_BLOCK_S = 30
_CLEAN, _EVERY_SECOND = Rough.only(), Seconds()


@dataclass(frozen=True)
class VirtualPatient:
    """All that decides the samples. Events are in order and start and end at whole seconds."""

    seed: int
    n_channels: int
    rate_hz: int
    mains_hz: int
    effect: float
    seizures: tuple[Event, ...]
    stages: tuple[Event, ...]
    rough: Rough = _CLEAN
    duration_s: int = 0
    seconds: Seconds = _EVERY_SECOND
    drift_uv_per_s: float = 0.0

    def course(self) -> Course:
        """The slow nuisances."""
        ends_s = np.array([seizure.end_s for seizure in self.seizures])
        return Course(
            self.rough, self.seed, self.n_channels, self.duration_s, ends_s, START_HOUR * HOUR_S
        )

    def electrode_drift_uv(self, now_s: Floats) -> Floats:
        """In these seconds, (channels, samples): each channel goes up and down at its own pace."""
        random = generator(self.seed, Draws.ELECTRODE_DRIFT)
        reach, pace, phase = random.random((self.n_channels, 3)).T[:, :, None]
        scale_uv = np.interp(reach, (0, 1), _DRIFT_REACH_UV) / math.asin(_DRIFT_SHARPNESS)
        speed = self.drift_uv_per_s * (0.95 + 0.2 * pace) / scale_uv
        times_s = (now_s[:, None] + np.arange(self.rate_hz) / self.rate_hz).ravel()
        wave = np.sin(speed * times_s + 2 * np.pi * phase)
        return np.asarray(scale_uv * np.arcsin(_DRIFT_SHARPNESS * wave))

    def gains_mv(self, first: int, stop: int) -> Floats:
        """A and B of every mass in these simulated seconds, shaped (seconds, 2, masses)."""
        now_s = self.seconds.times_s(first, stop)
        first_s, stop_s = now_s[0], now_s[-1] + 1
        gains = np.empty((len(now_s), 2, _SHARED + _PRIVATE * self.n_channels))
        excitation, inhibition = gains[:, 0], gains[:, 1]
        excitation[:], inhibition[:] = NORMAL_A_MV, NORMAL_B_MV
        for stage in self.stages:
            if stage.onset_s < stop_s and first_s < stage.end_s:
                excitation[now_s >= stage.onset_s, :_SHARED] = _SLEEP_A_MV[stage.label]
        rise_mv = self.effect * (INTERICTAL_A_MV[0] - NORMAL_A_MV)
        near = [s for s in self.seizures if s.onset_s - RAMP_S < stop_s and first_s < s.end_s]
        # In a cluster the ramps overlap, and the next seizure's holds.
        ramp = np.zeros((len(now_s), 1))
        for seizure in reversed(near):
            since_s = now_s - seizure.onset_s
            before = (since_s >= -RAMP_S) & (since_s < 0)
            ramp[before] = 1 + since_s[before, None] / RAMP_S
        excitation[:, _FOCUS] += rise_mv * ramp
        for seizure in near:
            since_s = now_s - seizure.onset_s
            # At its seizure-like gains a mass saturates and has no rhythm. The discharge
            # appears, grows and slows as inhibition recovers.
            during = (since_s >= 0) & (since_s < seizure.duration_s)
            excitation[during, _FOCUS] = SEIZURE_A_MV
            inhibition[during, _FOCUS] = np.interp(
                since_s[during, None],
                (0, seizure.duration_s),
                (SEIZURE_B_MV, NORMAL_B_MV),
            )
        return gains


class VirtualSource:
    """Keeps the masses' state at each block's start, so that any block can be computed again.

    The first read of a late block has to run the masses up to it.
    """

    def __init__(self, patient: VirtualPatient, states: list[Singles] | None = None) -> None:
        self._patient = patient
        random = generator(patient.seed, Draws.MONTAGE)
        shape = (patient.n_channels, 1)
        self._shared_weights = random.uniform(0.5, 1, (_SHARED, *shape)).astype(np.float32)
        phase = 2 * np.pi * patient.mains_hz * np.arange(patient.rate_hz) / patient.rate_hz
        second_of_hum = _HUM_UV * random.uniform(0.5, 1.5, shape) * np.sin(phase)
        self._hum_uv = np.tile(second_of_hum.astype(np.float32), _BLOCK_S)
        self._states = states or [settled_state(patient.gains_mv(0, 1)[0], random, _HIGH_PASS_HZ)]
        rough = patient.rough != _CLEAN
        self._rough = RoughSignal(patient.course(), patient.rate_hz) if rough else None
        self._recent: dict[int, NDArray[np.int16]] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["VirtualSource"], tuple[VirtualPatient, list[Singles]]]:
        return VirtualSource, (self._patient, self._states.copy())

    @property
    def is_sparse(self) -> bool:
        """Whether the samples between windows are missing."""
        return self._patient.seconds.is_sparse

    def read(self, first: int, stop: int) -> Samples:
        """Samples `first` to `stop` − 1, the same whatever was read before."""
        nv = self._sparse_nv(first, stop) if self.is_sparse else self._nv(first, stop)
        return Samples(nv, (nv == LIMITS_NV[0]) | (nv == LIMITS_NV[1]))

    def _sparse_nv(self, first: int, stop: int) -> NDArray[np.int32]:
        rate = self._patient.rate_hz
        nv = np.full((self._patient.n_channels, stop - first), MISSING_NV, np.int32)
        for second in range(first // rate, -(-stop // rate)):
            if (number := self._patient.seconds.number(second)) is not None:
                low, high = max(first, second * rate), min(stop, (second + 1) * rate)
                skipped = (second - number) * rate
                nv[:, low - first : high - first] = self._nv(low - skipped, high - skipped)
        return nv

    def _nv(self, first: int, stop: int) -> NDArray[np.int32]:
        """The samples of the simulated seconds, joined end to end."""
        size = _BLOCK_S * self._patient.rate_hz
        nv = np.empty((self._patient.n_channels, stop - first), np.int32)
        for block in range(first // size, -(-stop // size)):
            low, high = max(first, block * size), min(stop, (block + 1) * size)
            counts = self._counts(block)
            nv[:, low - first : high - first] = counts[:, low - block * size : high - block * size]
        nv *= STEP_NV
        return nv

    def _counts(self, block: int) -> NDArray[np.int16]:
        with self._lock:
            if block not in self._recent:
                for skipped in range(len(self._states) - 1, block):
                    self._run_masses(skipped)
                # Overlapping windows go back across the edge between two blocks.
                self._recent = {n: kept for n, kept in self._recent.items() if abs(n - block) < 3}
                self._recent[block] = self._measure(block, self._run_masses(block))
            return self._recent[block]

    def _run_masses(self, block: int) -> Singles:
        patient = self._patient
        state = self._states[block].copy()
        gains_mv = patient.gains_mv(block * _BLOCK_S, (block + 1) * _BLOCK_S)
        random = generator(patient.seed, Draws.DRIVE, block)
        masses_mv = run_masses(state, gains_mv, patient.rate_hz, random, _HIGH_PASS_HZ)
        if block + 1 == len(self._states):
            self._states.append(state)
        return masses_mv.T

    def _measure(self, block: int, masses_mv: Singles) -> NDArray[np.int16]:
        """What the amplifier makes of the masses: (masses, samples) to (channels, samples)."""
        patient = self._patient
        uv = np.zeros_like(self._hum_uv)
        for offset in range(_PRIVATE):
            uv += masses_mv[_SHARED + offset :: _PRIVATE]
        for weights, shared_mv in zip(self._shared_weights, masses_mv[:_SHARED], strict=True):
            uv += weights * shared_mv
        uv *= _UV_PER_MV
        by_second = (len(uv), _BLOCK_S, patient.rate_hz)
        now_s = patient.seconds.times_s(block * _BLOCK_S, (block + 1) * _BLOCK_S)
        if self._rough:
            self._rough.change_brain(uv.reshape(by_second), now_s)
        uv += self._hum_uv
        uv += gaussian(generator(patient.seed, Draws.NOISE, block), uv.shape, _NOISE_UV)
        drift_from, drift_to = (
            gaussian(generator(patient.seed, Draws.DRIFT, edge), (len(uv), 1), _DRIFT_UV)
            for edge in (block, block + 1)
        )
        passed = np.arange(uv.shape[1], dtype=np.float32) / uv.shape[1]
        uv += drift_from + (drift_to - drift_from) * passed
        if self._rough:
            hum_uv = self._hum_uv.reshape(by_second)
            self._rough.change_measurement(uv.reshape(by_second), now_s, hum_uv)
        if patient.drift_uv_per_s:
            uv += patient.electrode_drift_uv(now_s)
        counts = np.rint(uv * (1000 / STEP_NV)).clip(LOWEST_COUNT, HIGHEST_COUNT)
        return np.asarray(counts, np.int16)
