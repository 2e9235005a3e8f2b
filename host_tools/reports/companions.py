"""The reports of `pec-edge correlations`, `cycles` and `graphs`."""

import pandas as pd

from host_tools.plots import cycles as plots
from host_tools.plots.correlations import TEST_TITLES, correlations_figure
from host_tools.plots.graphs import graphs_figure
from host_tools.reports.page import write_page
from pec_edge.correlations import region_counts
from pec_edge.correlations.verdicts import CAUTION
from pec_edge.cycles import Description, Forecast
from pec_edge.features.sidecar import is_marked
from pec_edge.graphs import GraphAnalysis
from pec_edge.output.atomic import PathLike


def write_correlations_report(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table of `compute_correlations`, `trend_test` or `state_test` as one HTML file."""
    if "verdict" in table:
        families = table.groupby(["recording", "onset_s", "test"], sort=False)
        sections = [
            {
                "title": f"{TEST_TITLES[test]}: onset at {onset_s:g} s of {name}",
                "figure": correlations_figure(family),
                "rows": region_counts(family).to_dict("records"),
            }
            for (name, onset_s, test), family in families
        ]
    else:
        sections = [
            {"title": name, "figure": correlations_figure(rows), "rows": _by_channel(rows)}
            for name, rows in table.groupby("recording", sort=False)
        ]
    write_page(
        "correlations.html",
        path,
        sections=sections,
        tested="verdict" in table,
        caution=CAUTION,
        simulated=is_marked(table),
    )


def _by_channel(rows: pd.DataFrame) -> list[dict[str, object]]:
    return [
        {
            "channel": channel,
            "windows": len(own),
            "usable": int((own["quality"] == "ok").sum()),
            "r_sum": own["r_sum"].median(),
            "mi_sum": own["mi_sum"].median(),
            "nonlinear": int((own["p_sum"] < 0.05).sum()),
        }
        for channel, own in rows.groupby("channel", sort=False)
    ]


def write_cycles_report(
    forecast: Forecast, description: Description, path: PathLike, name: str = "markers"
) -> None:
    """Replace `path` with one self-contained page about the table called `name`."""
    write_page(
        "cycles.html",
        path,
        name=name,
        simulated=forecast.series.simulated,
        forecast=forecast,
        summary=forecast.summary() | description.summary(),
        risk=plots.draw_risk(forecast),
        rhythms=plots.draw_rhythms(description) if description.best else None,
        phases=plots.draw_phases(description) if description.best else None,
        spectra=plots.draw_spectra(description),
        clusters=plots.draw_clusters(description) if description.responses else None,
    )


def describe(analysis: GraphAnalysis, widen_s: float) -> list[str]:
    """The summary in sentences: the graphs first, and the outcome last."""
    figures = analysis.summary(widen_s)
    subject = analysis.table["recording"].iloc[0] + " (simulated)" * analysis.simulated
    lines = [
        f"{subject}: {figures['epochs']} epochs, trained up to "
        f"{analysis.training_end_s:g} s. Denoising keeps {analysis.rank} of "
        f"{len(analysis.channels)} directions; an edge is an index above {analysis.threshold:.3g}."
    ]
    if analysis.alarm_level is None:
        return [*lines, "There is no forecast."]
    lines.append(
        f"The forecast uses {len(analysis.selected)} features, with λ = {analysis.penalty:g}; "
        f"an alarm is an error above {analysis.alarm_level:.3g}."
    )
    outcome = f"After training, {figures['alarms']} of {figures['held_out_epochs']} epochs alarm"
    if not figures["seizures"]:
        return [*lines, f"{outcome}. No seizure is marked there."]
    near, wide = figures["discrimination"], figures["discrimination_widened"]
    if near is None:
        apart = "Discrimination needs epochs both in and outside seizures after training."
    else:
        wider = "undefined" if wide is None else f"{wide:.2f}"
        apart = f"Discrimination is {near:.2f}, and {wider} with seizures widened by {widen_s:g} s."
    return [
        *lines,
        f"{outcome}, {figures['alarms_outside_seizures']} of them outside seizures. Seizures with "
        f"an alarm: {figures['seizures_with_alarm']} of {figures['seizures']}. {apart}",
    ]


def write_graphs_report(analysis: GraphAnalysis, path: PathLike, widen_s: float = 60.0) -> None:
    """Write the summary, the figure and the selected features as one HTML file."""
    write_page(
        "graphs.html",
        path,
        lines=describe(analysis, widen_s),
        figure=graphs_figure(analysis),
        simulated=analysis.simulated,
        selected=analysis.selected,
        unusable=analysis.summary(widen_s)["unusable_epochs"],
    )
