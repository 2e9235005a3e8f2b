"""The layout of `--help`: commands by task, and a command's everyday options before the rest."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

TASKS = {
    "Try it": {
        "demo": "Run the whole product on a simulated patient.",
        "simulate": "Write the EEG of a virtual patient.",
    },
    "Find and confirm seizures": {
        "info": "Show what a recording holds, and how good its signal is.",
        "detect": "Find seizures with the built-in detector.",
        "review": "Look at each candidate's EEG, and say yes or no.",
        "monitor": "Watch a live stream, record it and send alerts.",
        "summary": "Put a week or a month of a log on one page.",
    },
    "Train and test a model": {
        "features": "Compute each window's features, as a table.",
        "train": "Fit a model that warns of seizures or detects a state.",
        "predict": "Run a model over recordings.",
        "evaluate": "Test a model on EEG that it has not seen.",
    },
    "Run it on a board": {
        "export": "Write models as a C project or as firmware.",
        "emulate": "Run a board's firmware on this computer.",
        "flash": "Put models on a connected device.",
        "verify": "Check that a device gives the host's results to the bit.",
        "status": "Show a device's models, risk, log and battery.",
        "log": "Fetch a device's records, detections and clips.",
        "scope": "Show and record the raw signal of a device's amplifier.",
        "feed": "Play a recording or a stream into a device.",
        "keygen": "Make a key, so that a device obeys only its owner.",
    },
    "Other methods": {
        "spikes": "Find epileptic spikes.",
        "cycles": "Forecast risk from daily and multi-day rhythms.",
        "correlations": "Test linear and nonlinear measures before seizures.",
        "graphs": "Follow the graph of synchronised channels.",
    },
}

_EVERYDAY = (
    *("--out", "--port", "--source", "--board", "--build", "--preset", "--target", "--model"),
    *("--channels", "--events", "--from", "--until", "--cohort", "--false-per-day", "--clips"),
    *("--emulate", "--play", "--follow", "--notify", "--seconds", "--explain", "--test"),
    *("--hours", "--seizures", "--report", "--plot", "--json"),
)
_FEW = 8  # so few options need no order


class CommandsByTask(TyperGroup):
    """Lists the commands under the task that they serve."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(len(name) for commands in TASKS.values() for name in commands)
        for task, commands in TASKS.items():
            with formatter.section(task):
                formatter.write_dl([(name.ljust(width), line) for name, line in commands.items()])


class EverydayFirst(TyperCommand):
    """Lists the options that most uses need before all the others."""

    def sections(self, ctx: Any) -> dict[str, list[tuple[str, str]]]:
        """The name and the help of each argument and option, under each title that has some."""
        arguments, everyday, others = [], {}, []
        for one in self.get_params(ctx):
            if (record := one.get_help_record(ctx)) is None:
                continue
            if one.param_type_name == "argument":
                arguments.append((one.metavar or record[0], record[1]))
            elif one.opts[0] in _EVERYDAY or one.required:
                everyday[one.opts[0]] = record
            else:
                others.append(record)
        ranks = {flag: rank for rank, flag in enumerate(_EVERYDAY)}
        first = [everyday[flag] for flag in sorted(everyday, key=lambda flag: ranks.get(flag, -1))]
        if len(first) + len(others) <= _FEW:
            first, others = first + others, []
        titled = {"Arguments": arguments, "Options": first, "More options": others}
        return {title: records for title, records in titled.items() if records}

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for title, records in self.sections(ctx).items():
            with formatter.section(title):
                formatter.write_dl(records)
