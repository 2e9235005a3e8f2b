"""`pec-edge demo` and `simulate`: the commands that make their own EEG."""

from pathlib import Path
from typing import Annotated

from typer import Option

from host_tools.cli import device_options as device
from host_tools.cli import options, terminal


def demo(
    out: Annotated[Path, Option("--out", metavar="DIR", help="Where the results go.")] = Path(
        "demo"
    ),
    board: Annotated[
        str, Option("--board", metavar="B", help=f"The board to emulate: {device.BOARD_NAMES}.")
    ] = "native",
) -> None:
    """Simulate a patient, train, export, flash an emulated device, verify it and write a report.

    \b
    Example:
      pec-edge demo --out demo
    """
    from host_tools.demo import run_demo

    for number, line in enumerate(run_demo(out, board), 1):
        terminal.say(f"{number}. {line}")


def simulate(
    out: Annotated[Path, Option("--out", metavar="FILE.edf", help="The recording to write.")],
    hours: Annotated[float, Option("--hours", metavar="H", help="Its length.")] = 12,
    seizures: Annotated[int, Option("--seizures", metavar="N", help="How many seizures.")] = 6,
    effect: Annotated[
        float,
        Option("--effect", metavar="E", help="The change before a seizure, from 0 (none) to 6."),
    ] = 1,
    seed: options.Seed = 0,
    n_channels: Annotated[int, Option("--n-channels", metavar="N", help="How many channels.")] = 3,
    rate: Annotated[int, Option("--rate", metavar="HZ", help="Samples a second.")] = 256,
    mains: Annotated[int, Option("--mains", metavar="50|60", help="The hum's frequency.")] = 50,
    sleep: Annotated[bool, Option("--sleep", help="Add nights with sleep stages.")] = False,
    rough: Annotated[
        bool,
        Option("--rough", help="Add clusters, aftermath, daily rhythm, gain drift and artefacts."),
    ] = False,
    drift: Annotated[
        bool, Option("--drift", help="Let the electrodes drift by about 85 µV a second.")
    ] = False,
) -> None:
    """Write the EEG of a virtual patient, with its events in and beside the file.

    The change before each seizure is planted. It tests a pipeline, and is no evidence about
    real patients.

    \b
    Example:
      pec-edge simulate --hours 12 --seizures 6 --seed 1 --out patient.edf
    """
    from pec_edge.simulation import simulate_patient, write_edf

    recording = simulate_patient(
        hours,
        seizures,
        effect,
        seed,
        n_channels=n_channels,
        rate_hz=rate,
        mains_hz=mains,
        sleep=sleep,
        rough=rough,
        drift=drift,
    )
    with terminal.staged(out, "patient.edf") as path:
        write_edf(recording, path)
    if out == terminal.STDOUT:
        return
    terminal.say(
        f"Wrote {out} and {out.stem}_events.tsv: {hours:g} h of simulated EEG, "
        f"{n_channels} channels at {rate} Hz, {seizures} seizure{'' if seizures == 1 else 's'}."
    )
