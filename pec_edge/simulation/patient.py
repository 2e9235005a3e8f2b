"""A virtual patient: seizures, a planted change before each, and sleep if asked for."""

import math
from datetime import datetime
from numbers import Integral, Real

from pec_edge.errors import InputError, option
from pec_edge.features.sampling import Sampling
from pec_edge.recording import Recording
from pec_edge.simulation.noise import Draws, generator
from pec_edge.simulation.rough import Rough
from pec_edge.simulation.schedule import Seconds, draw_rough_seizures, draw_seizures, draw_sleep
from pec_edge.simulation.source import LIMITS_NV, START_HOUR, VirtualPatient, VirtualSource

_START = datetime(2020, 1, 1, START_HOUR)
_REAL_DRIFT_UV_PER_S = 85.0
_MOST_HOURS = 24 * 366
_MOST_EFFECT = 6  # which takes A close to its value in a seizure


def simulate_patient(
    hours: float,
    seizures: int,
    effect: float = 1.0,
    seed: int = 0,
    *,
    n_channels: int = 3,
    rate_hz: int = 256,
    mains_hz: int = 50,
    sleep: bool = False,
    rough: bool | Rough = False,
    sparse: bool | Sampling = False,
    drift: bool | float = False,
) -> Recording:
    """Simulate EEG with seizures (events labelled `sz`) in the channels E1 and E2.

    Samples are computed when they are read, so a week needs little memory. The change before a
    seizure is planted: finding it tests a pipeline, and says nothing about real patients.

    A channel sums two private masses and two shared ones, the latter with weights from 0.5 to 1,
    at 50 µV for each mV of the model and high-passed at 0.16 Hz. It adds white noise (SD 2 µV),
    hum (5 to 15 µV peak) and straight lines between random levels (SD 30 µV, one every 30 s). The
    amplifier has 16 bits in steps of 0.25 µV, and the clock starts at 2020-01-01 22:00.

    A mass's input is white noise of 90 ± 30 pulses a second, when drawn 500 times a second. The
    integrator is of second order, takes at least that many steps, and keeps the noise's power per
    hertz, so the dynamics do not depend on `rate_hz`.

    Args:
        hours: The length, which is rounded to whole seconds.
        seizures: How many. They come at random, at least 45 minutes apart unless in clusters.
        effect: Scales the rise in excitation over the 15 minutes before each seizure, from 0 to 6.
            At 0 nothing foretells a seizure.
        seed: Fixes the seizure times and all noise, which are then the same at every `effect`.
        n_channels: How many channels, named E1, E2, … (2 to 256).
        rate_hz: Samples a second (128 to 4096).
        mains_hz: The frequency of the hum, 50 or 60.
        sleep: Add a night's sleep every 24 hours, as events `wake`, `n1`, `n2`, `n3` and `rem`.
            It begins about 22:10 and has five cycles of about 90 minutes, each ending in REM. The
            shared masses' A is 3.4 in `n1`, 3.55 in `n2` and 3.65 in `n3`.
        rough: Add the nuisances of real life: all of them, or those of a `Rough`.
        sparse: Simulate only the windows of this `Sampling`, or for True of the default one, at a
            fraction of the cost. The samples between them are missing. Events and nuisances are
            those of the whole patient, but the background is another draw.
        drift: Let every electrode drift as on a DC-coupled amplifier: by about 85 µV a second, or
            by this many, up to 200.
    """
    duration_s = round(_number("--hours", hours, 0.001, _MOST_HOURS) * 3600)
    seed = _whole("--seed", seed, 0, math.inf)
    count = _whole("--seizures", seizures, 0, math.inf)
    if mains_hz not in (50, 60):
        raise InputError(f"{option('--mains', 'mains_hz')} is {mains_hz!r}. Use 50 or 60.")
    nuisances = Rough.of(rough)
    if nuisances.clusters or nuisances.favoured_time:
        drawn = draw_rough_seizures(duration_s, count, seed, nuisances)
    else:
        drawn = draw_seizures(duration_s, count, generator(seed, Draws.SEIZURES))
    patient = VirtualPatient(
        seed=seed,
        n_channels=_whole("--n-channels", n_channels, 2, 256),
        rate_hz=_whole("--rate", rate_hz, 128, 4096),
        mains_hz=mains_hz,
        effect=_number("--effect", effect, 0, _MOST_EFFECT),
        seizures=tuple(drawn),
        stages=tuple(draw_sleep(duration_s, generator(seed, Draws.SLEEP))) if sleep else (),
        rough=nuisances,
        duration_s=duration_s,
        seconds=Seconds.of(sparse),
        drift_uv_per_s=_REAL_DRIFT_UV_PER_S if drift is True else _number("drift", drift, 0, 200),
    )
    return Recording(
        name=f"simulated-{seed}",
        simulated=True,
        channels=tuple(f"E{number + 1}" for number in range(patient.n_channels)),
        rate_mhz=patient.rate_hz * 1000,
        n_samples=duration_s * patient.rate_hz,
        source=VirtualSource(patient),
        start=_START,
        events=tuple(sorted(patient.seizures + patient.stages)),
        limits_nv=(LIMITS_NV,) * patient.n_channels,
    )


def _number(option: str, value: object, least: float, most: float) -> float:
    if not isinstance(value, Real) or not least <= float(value) <= most:
        raise InputError(f"{option} is {value!r}. Give a number from {least} to {most}.")
    return float(value)


def _whole(option: str, value: object, least: int, most: float) -> int:
    number = int(value) if isinstance(value, float) and value.is_integer() else value
    if not isinstance(number, Integral) or not least <= int(number) <= most:
        span = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{option} is {value!r}. Give a whole number {span}.")
    return int(number)
