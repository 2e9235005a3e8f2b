"""`pec-edge predict`"""

from typing import TYPE_CHECKING

from host_tools.cli import options, terminal
from host_tools.cli.options import READING_FOR_MODEL

if TYPE_CHECKING:
    from pec_edge.reading import Reading


def predict(
    model: options.ModelArg,
    recordings: options.RecordingsArg,
    out: options.TableOut = None,
    plot: options.Plot = None,
    reading: "Reading" = READING_FOR_MODEL,
    jobs: options.Jobs = 1,
) -> None:
    """Run a model over recordings: margin, vote, risk and warning for every window.

    \b
    Example:
      pec-edge predict model.json patient.edf --out risk.csv --plot risk.png
    """
    from pec_edge import load_model
    from pec_edge.models import prediction

    trained = load_model(model)
    dataset = prediction.dataset_for(trained, recordings, reading, jobs)
    table = prediction.predict(trained, dataset, reading=reading)
    if plot is not None:
        from host_tools.plots.risk import risk_figure
        from host_tools.plots.style import save_figure

        save_figure(risk_figure(trained, dataset, table), plot)
    terminal.put_table(table, out)
