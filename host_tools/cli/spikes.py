"""`pec-edge spikes`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from host_tools.cli import options, terminal
from host_tools.cli.options import READING
from pec_edge.errors import InputError

if TYPE_CHECKING:
    from pec_edge.reading import Reading

Method = Annotated[
    str | None,
    Option("--method", metavar="predictor|template", help="The detector. Default: predictor."),
]
Quiet = Annotated[
    str | None,
    Option("--quiet", metavar="S,S", help="Start and end of EEG without spikes. Default: found."),
]
Dimension = Annotated[
    int | None,
    Option("--dimension", metavar="D", help="Samples that predict the next. Default: 11."),
]
Threshold = Annotated[
    float | None,
    Option("--threshold", metavar="X", help="The least score. Default: 4; 0.8 for a template."),
]
Model = Annotated[
    Path | None, Option("--model", metavar="FILE", help="Use a saved spike model; fit nothing.")
]
SaveModel = Annotated[
    Path | None, Option("--save-model", metavar="FILE", help="Save the spike model as JSON.")
]
FixedScale = Annotated[
    bool,
    Option("--fixed-scale", help="Judge sizes by the fitted EEG, not by the surrounding minute."),
]
Rates = Annotated[
    float | None,
    Option("--rates", metavar="S", help="Print spikes per minute for every S seconds instead."),
]
Curve = Annotated[
    bool,
    Option("--dimension-curve", help="Print error against dimension, from --start on, instead."),
]


def spikes(
    recording: options.RecordingArg,
    method: Method = None,
    quiet: Quiet = None,
    dimension: Dimension = None,
    threshold: Threshold = None,
    model: Model = None,
    save_model: SaveModel = None,
    fixed_scale: FixedScale = False,
    rates: Rates = None,
    dimension_curve: Curve = False,
    out: options.TableOut = None,
    plot: options.Plot = None,
    reading: "Reading" = READING,
) -> None:
    """Find epileptic spikes, and print channel, time_s and score for each.

    The predictor marks where a model of quiet EEG fails. The template marks what resembles the
    events labelled spike or, without any, the largest spikes that the predictor finds.

    \b
    Example:
      pec-edge spikes patient.edf --out spikes.csv --plot spikes.png
    """
    from pec_edge import spikes as library
    from pec_edge.features.sidecar import write_marked
    from pec_edge.reading import read_recording
    from pec_edge.spikes.detection import check_interval
    from pec_edge.spikes.fitting import DIMENSION

    fitting = {"--method": method, "--quiet": quiet, "--dimension": dimension}
    if model:
        _refuse_beside("--model", fitting)
    if dimension_curve:
        detecting = {"--threshold": threshold, "--model": model, "--save-model": save_model}
        shaping = {"--rates": rates, "--fixed-scale": fixed_scale or None}
        _refuse_beside("--dimension-curve", fitting | detecting | shaping)
    if method not in (None, "predictor", "template"):
        raise InputError(f"--method is {method!r}. Use predictor or template.")
    if rates is not None:
        check_interval(rates)
    if plot:
        from host_tools.plots import spikes as plots
        from host_tools.plots.style import save_figure

    eeg = read_recording(recording, reading)
    if dimension_curve:
        curve = library.dimension_curve(eeg)
        terminal.put_table(curve, out)
        if plot:
            save_figure(plots.draw_dimension_curve(curve), plot)
        return

    if model:
        fitted = library.SpikeModel.load(model)
    else:
        fitted = library.fit_predictor(
            eeg, _stretch(quiet), DIMENSION if dimension is None else dimension
        )
        if method == "template":
            fitted = library.fit_template(eeg, predictor=fitted)
    found = library.detect_spikes(eeg, fitted, threshold, fixed_scale=fixed_scale)
    if save_model:
        fitted.save(save_model)
    table = found.table
    if rates is None:
        terminal.put_table(table, out)
    else:
        write_marked(found.rates(rates), terminal.file_or_none(out))
    if plot:
        save_figure(plots.draw_spikes(found), plot)
    terminal.note(f"Spikes found: {len(table)}.{' The EEG is simulated.' * eeg.simulated}")


def _refuse_beside(option: str, others: Mapping[str, object]) -> None:
    given = [name for name, value in others.items() if value is not None]
    if given:
        raise InputError(f"{' and '.join(given)} cannot go with {option}. Leave one out.")


def _stretch(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        start_s, end_s = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--quiet is {text!r}. Give two times in seconds: 110,175.") from None
    return start_s, end_s
