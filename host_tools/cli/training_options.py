"""The options that say what to learn and how, which `train` and `evaluate` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from host_tools.cli.groups import group
from host_tools.cli.options import Seed
from pec_edge.errors import InputError

if TYPE_CHECKING:
    from pec_edge.evaluation import Paper
    from pec_edge.models.training import Training


TargetName = Annotated[
    str, Option("--target", metavar="T", help="preictal, ictal, rem or any event label.")
]


def training_of(
    target: TargetName = "preictal",
    preictal: Annotated[
        float,
        Option("--preictal", metavar="MIN", help="Minutes before an onset that are preictal."),
    ] = 10,
    horizon: Annotated[
        float, Option("--horizon", metavar="MIN", help="The least notice that a warning must give.")
    ] = 1,
    postictal: Annotated[
        float, Option("--postictal", metavar="MIN", help="Minutes after a seizure to leave out.")
    ] = 30,
    classifier: Annotated[
        str, Option("--classifier", metavar="svm|trees", help="An SVM, or boosted trees.")
    ] = "svm",
    context: Annotated[
        bool,
        Option(
            "--context",
            help="Judge each channel alone against its own last minutes, with trees. It takes "
            "--features rhythm, and for ictal --period 2, unless you give others.",
        ),
    ] = False,
    kernel: Annotated[
        str, Option("--kernel", metavar="linear|rbf", help="The SVM's kernel.")
    ] = "linear",
    c: Annotated[
        float | None,
        Option("--c", metavar="C", help="The SVM's penalty. Default: 0.1, or 1 for rbf."),
    ] = None,
    max_windows: Annotated[
        int | None,
        Option("--max-windows", metavar="N", help="Fit on at most N windows of each class."),
    ] = None,
    max_vectors: Annotated[
        int | None,
        Option("--max-vectors", metavar="N", help="Cut an rbf model to N support vectors."),
    ] = None,
    votes: Annotated[
        int, Option("--votes", metavar="N", help="Periods whose votes make the risk.")
    ] = 3,
    threshold: Annotated[
        float | None,
        Option(
            "--threshold", metavar="R", help="The risk that warns. Default: chosen in training."
        ),
    ] = None,
    hold: Annotated[
        float | None,
        Option(
            "--hold",
            metavar="MIN",
            help="The shortest warning. Default: --preictal; 0 for a state.",
        ),
    ] = None,
    time_in_warning: Annotated[
        float | None,
        Option(
            "--time-in-warning",
            metavar="F",
            help="A budget: warn for this share of the time, such as 0.1.",
        ),
    ] = None,
    false_per_day: Annotated[
        float | None,
        Option("--false-per-day", metavar="N", help="A budget: allow N false warnings a day."),
    ] = None,
    baseline: Annotated[
        float,
        Option(
            "--baseline",
            metavar="HOURS",
            help="Take off each feature its running mean, with this time constant. 0 is none.",
        ),
    ] = 0,
    artefacts: Annotated[
        str,
        Option(
            "--artefacts",
            metavar="off|reject|learn",
            help="Give windows far out of range no vote, or learn from synthetic artefacts.",
        ),
    ] = "off",
    against_wake: Annotated[
        bool,
        Option("--against-wake/--no-against-wake", help="rem: learn against wakefulness too."),
    ] = False,
    with_diary: Annotated[
        bool,
        Option("--with-diary", help="Also use the time of day, the last seizure and slow rhythms."),
    ] = False,
    choose: Annotated[
        bool,
        Option("--choose", help="Pick channels, features and penalty from the training data."),
    ] = False,
    late: Annotated[
        float | None,
        Option(
            "--late",
            metavar="MIN",
            help="A diary's onsets may be this late; 0 if they are exact. Default: ask the EEG.",
        ),
    ] = None,
) -> "Training":
    """The options as the library takes them."""
    from pec_edge.models import labels
    from pec_edge.models.classifiers.svm import Svm
    from pec_edge.models.training import Training

    aim = labels.Target(target, preictal, horizon, postictal, against_wake)
    svm = Svm(kernel.lower(), c, max_windows, max_vectors)
    budget = time_in_warning, false_per_day
    precautions = baseline, artefacts.lower()
    options = (aim, svm, votes, threshold, hold, *budget, *precautions, classifier.lower(), context)
    return Training(*options, with_diary=with_diary, choose=choose, late_min=late)


TRAINING = group(training_of)


Protocol = Annotated[
    str,
    Option(
        "--protocol",
        metavar="prospective|paper",
        help="paper takes the best of many one-event models, as judged on the same data.",
    ),
]
Models = Annotated[
    int | None, Option("--models", metavar="N", help="paper: models to gather. Default: 1000.")
]
Examples = Annotated[
    int | None,
    Option(
        "--examples",
        metavar="N",
        help="paper: windows of each class. Default: 3 to 5 minutes' worth; 3 for a state.",
    ),
]
Anticipate = Annotated[
    bool, Option("--anticipate", help="paper: learn a state from the 3 minutes before it.")
]


def _paper(
    protocol: Protocol = "prospective",
    models: Models = None,
    examples: Examples = None,
    anticipate: Anticipate = False,
    seed: Seed = 0,
) -> "Paper | None":
    """The protocol options as the library takes them."""
    if protocol.lower() == "paper":
        from pec_edge.evaluation import Paper

        return Paper(Paper.models if models is None else models, examples, anticipate, seed)
    if protocol.lower() != "prospective":
        raise InputError(f"--protocol is {protocol!r}. Use prospective or paper.")
    if models is not None or examples is not None or anticipate:
        raise InputError("--models, --examples and --anticipate need --protocol paper. Add it.")
    return None


PAPER = group(_paper)


PatientsArg = Annotated[
    list[Path],
    Argument(
        metavar="REC...",
        help="Recordings of one patient, or their folder. With --cohort, a folder of patients.",
    ),
]
EvaluateCohort = Annotated[
    str | None,
    Option(
        "--cohort",
        metavar="own|across",
        help="Each subfolder or BIDS subject is a patient. own: test a model of each one's own. "
        "across: test on each a model of the others.",
    ),
]
TrainCohort = Annotated[
    str | None,
    Option(
        "--cohort",
        metavar="across",
        help="Each subfolder or BIDS subject is a patient: fit one model for a new patient.",
    ),
]
