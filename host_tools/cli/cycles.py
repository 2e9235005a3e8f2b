"""`pec-edge cycles`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from host_tools.cli import options, terminal
from host_tools.cli.groups import group
from host_tools.cli.options import reading_of
from pec_edge.errors import InputError
from pec_edge.output.phrases import percent

if TYPE_CHECKING:
    from pec_edge.cycles import Description, Forecast
    from pec_edge.reading import Reading

Table = Annotated[
    Path, Argument(metavar="TABLE", help="A CSV from `features`, `log` or `spikes --rates`.")
]
Seizures = Annotated[
    Path | None,
    Option("--events", metavar="FILE", help="The seizures. Default: NAME_events.tsv beside TABLE."),
]
Method = Annotated[
    str, Option("--method", metavar="m1|m2", help="m2 uses only the past; m1 is hindsight.")
]
Channels = Annotated[
    str | None, Option("--channels", metavar="A,B,C", help="Channels by name. Default: all.")
]
Out = Annotated[
    Path | None, Option("--out", metavar="FILE", help="Write the risk level over time as CSV.")
]
Bands = Annotated[
    bool,
    Option("--bands", help="TABLE is a recording: correlate ACF width with power in 5 Hz bands."),
]
_READING = group(
    reading_of, fixed=dict.fromkeys(("events", "start", "end")), declared={"channels": Channels}
)


def cycles(
    table: Table,
    events: Seizures = None,
    method: Method = "m2",
    reading: "Reading" = _READING,
    json: options.Json = False,
    report: options.Report = None,
    out: Out = None,
    seed: options.Seed = 0,
    bands: Bands = False,
) -> None:
    """Forecast low, medium or high seizure risk from the daily and multi-day rhythms of markers.

    Needs at least 10 seizures and 7 days of acf_width, variance or spike_rate columns.

    \b
    Example:
      pec-edge cycles log.csv --events seizures.csv --report cycles.html
    """
    from pec_edge import cycles as library
    from pec_edge.cycles.forecast import checked_method
    from pec_edge.reading import read_recording

    if bands:
        if events or json or report:
            raise InputError("--bands prints a table only. Leave out --events, --json, --report.")
        terminal.put_table(library.band_correlations(read_recording(table, reading)), out)
        return
    if reading.input_rate_hz is not None or reading.unit is not None:
        raise InputError("--input-rate and --unit describe a recording. Use them with --bands.")

    method = checked_method(method)
    series = library.load_markers(table, events, reading=reading)
    forecast = library.forecast_seizures(series, method, seed)
    description = library.describe_cycles(series)
    if out:
        terminal.put_table(forecast.table, out)
    if report:
        from host_tools.reports.companions import write_cycles_report

        write_cycles_report(forecast, description, report, table.name)
    if json:
        terminal.print_json(forecast.summary() | description.summary())
    else:
        terminal.say_beside("\n".join(_lines(forecast, description)), out)


def _lines(forecast: "Forecast", description: "Description") -> list[str]:
    series = forecast.series
    lines = [
        f"{forecast.method.upper()} on {series.measured_days:.0f} days of "
        f"{'simulated ' * series.simulated}markers and {len(series.seizures_s)} seizures.",
        forecast.verdict,
    ]
    if forecast.method == "m1":
        lines.append("M1 is fitted in hindsight: an upper bound, and no forecast.")
    if forecast.skill:
        heads = (
            "seizures in high  time in high  time in low  product  by chance       p  p, clusters"
        )
        lines += ["", f"{'':12} {heads}"]
    for name, skill in (("markers", forecast.skill), ("time of day", forecast.time_of_day)):
        if skill:
            lines.append(
                f"{name:12} {percent(skill.seizures_in_high):>16} "
                f"{percent(skill.time_in_high):>13} {percent(skill.time_in_low):>12} "
                f"{skill.performance_product:8.2f} {skill.chance_product:10.2f} "
                f"{skill.p_value:7.3f} {skill.p_value_clusters:12.3f}"
            )
    lines += ["", "Synchronisation index on the best channel (over all samples):"]
    lines += [
        f"  {each.rhythm.marker:10} {each.rhythm.kind:5} {each.seizure_index:.2f} "
        f"({each.control_index:.2f})  {each.rhythm.channel}"
        for each in description.best
    ]
    if not forecast.beats_chance:
        lines.append("These look ahead, so a seizure's own aftermath can raise them.")
    caveat = "" if forecast.beats_chance else " (do not rely on it: no skill has been shown)"
    return [*lines, "", f"Risk at the end of the table: {forecast.risk_level}{caveat}."]
