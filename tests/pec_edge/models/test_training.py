import re
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC

import pec_edge
from pec_edge import InputError, PecWarning, Reading, Sampling, Svm, Target, Training
from pec_edge.models.examples import Examples
from pec_edge.output.csv_text import write_table
from tests.patients import RATE_HZ, loud_patient

NOON = datetime(2030, 1, 1, 12)
unstated_sampling = pytest.mark.filterwarnings("ignore:.*does not say how its signal was filtered")


@pytest.fixture(scope="module")
def patient():
    return loud_patient(start=NOON)


@pytest.fixture(scope="module")
def dataset(patient):
    return pec_edge.load_dataset(patient)


@pytest.fixture(scope="module")
def model(dataset):
    return pec_edge.train(dataset)


@pytest.mark.parametrize(
    ("kernel", "machine"),
    [
        ("linear", LinearSVC(C=0.1, class_weight="balanced")),
        ("rbf", SVC(C=1, gamma="auto", class_weight="balanced")),
    ],
)
def test_margins_are_scikit_learns_decision_function(dataset, kernel, machine):
    inputs = dataset.table[dataset.columns].copy()
    logged = inputs.filter(regex="^(line_length|variance):").columns
    inputs[logged] = np.log(inputs[logged])
    labels = Examples.of(dataset, Target()).labels
    pipeline = make_pipeline(StandardScaler(), machine).fit(
        inputs[labels >= 0], labels[labels >= 0]
    )

    margins = pec_edge.predict(pec_edge.train(dataset, Training(svm=Svm(kernel))), dataset)[
        "margin"
    ]

    np.testing.assert_allclose(margins, pipeline.decision_function(inputs), rtol=0, atol=1e-9)
    assert margins[labels == 1].mean() > 0 > margins[labels == 0].mean()


def test_a_model_warns_before_a_seizure_that_it_has_not_seen(patient):
    model = pec_edge.train(patient, reading=Reading(end_s=205 * 60))
    later = pec_edge.predict(model, patient, reading=Reading(start_s=205 * 60))
    warning = later.set_index(later["start_s"] // 60)["warning"]
    assert warning.loc[223:230].all()
    assert not warning.loc[:218].any()


def test_the_threshold_is_chosen_out_of_fold_where_there_are_seizures_enough(patient, model):
    early = pec_edge.train(patient, reading=Reading(end_s=150 * 60))
    assert [one.trained_on["threshold"] for one in (model, early)] == ["out of fold", "in sample"]


def test_the_threshold_drops_where_the_highest_would_miss_seizures(dataset):
    # With nine preictal votes in twenty, the risk never passes one half.
    assert 0.3 < pec_edge.train(dataset, Training(votes=20)).rule.threshold <= 0.55


def test_max_windows_bounds_the_support_vectors(dataset):
    model = pec_edge.train(dataset, Training(svm=Svm("rbf", max_windows=5)))
    assert len(model.classifier.support_vectors) <= 10


def test_risk_carries_over_between_files_that_follow_each_other(patient, model):
    signals, cut = patient.read(0, patient.n_samples).uv, 45 * 60 * RATE_HZ
    halves = [
        pec_edge.from_array(signals[:, cut:], RATE_HZ, "AB", start=NOON + timedelta(minutes=45)),
        pec_edge.from_array(signals[:, :cut], RATE_HZ, "AB", start=NOON),
    ]
    columns = ["risk", "warning", "time"]
    assert pec_edge.predict(model, halves)[columns].equals(
        pec_edge.predict(model, patient)[columns]
    )


def test_a_loose_electrode_reads_as_unknown_and_never_as_low_risk(patient, model):
    signals = patient.read(0, 600 * RATE_HZ).uv
    signals[1, 200 * RATE_HZ :] = 0
    table = pec_edge.predict(model, pec_edge.from_array(signals, RATE_HZ, "AB"))
    assert list(table["quality"][4:]) == ["flat"] * 6
    assert table[["margin", "vote"]][4:].isna().all(axis=None)
    assert list(table["risk"].isna()) == [False] * 6 + [True] * 4


def test_a_table_trains_and_predicts_as_its_recording_does(tmp_path, patient, dataset, model):
    write_table(dataset.table, tmp_path / "night.csv")
    rows = "".join(f"{event.onset_s}\t40\tsz\n" for event in patient.events)
    (tmp_path / "night_events.tsv").write_text("onset\tduration\teventType\n" + rows)
    with pytest.warns(PecWarning, match="does not say how its signal was filtered"):
        again = pec_edge.train(tmp_path / "night.csv")
    with pytest.warns(PecWarning, match="--rate 62.0 and --mains both"):
        table = pec_edge.predict(again, tmp_path / "night.csv")
    assert table.equals(pec_edge.predict(model, dataset))


@unstated_sampling
def test_events_reach_the_right_table_by_date_and_are_refused_in_bare_seconds(tmp_path, dataset):
    later = dataset.table[120:].assign(recording="later")
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    write_table(dataset.table[:120], paths[0])
    write_table(
        later.assign(start_s=later["start_s"] - 7200, end_s=later["end_s"] - 7200), paths[1]
    )
    diary, sampling = tmp_path / "diary.csv", Sampling(mains="both")

    diary.write_text("onset,duration,label\n2030-01-01 14:50:00,40,sz\n")
    events = pec_edge.load_dataset(paths, sampling, reading=Reading(events=diary)).events
    assert [event.onset_s for event in events] == [170 * 60]

    diary.write_text("onset,duration,label\n3000,40,sz\n")
    with pytest.raises(InputError, match="does not say of which"):
        pec_edge.load_dataset(paths, sampling, reading=Reading(events=diary))


@unstated_sampling
def test_a_resumed_run_is_one_recording_and_a_boot_without_a_clock_takes_no_dated_label(
    tmp_path, dataset
):
    log = dataset.table.assign(recording=np.repeat(["first", "resumed", "unset"], 80))
    log.loc[160:, "time"] = ""
    write_table(log, tmp_path / "log.csv")
    (tmp_path / "diary.csv").write_text("onset,duration,label\n2030-01-01 13:50:00,40,sz\n")
    reading = Reading(events=tmp_path / "diary.csv")

    with pytest.warns(PecWarning, match="rows of unset, which have no time, are left out"):
        found = pec_edge.load_dataset(tmp_path / "log.csv", Sampling(mains="both"), reading=reading)

    assert found.start_s.tolist() == dataset.start_s[:160].tolist()
    assert [event.onset_s for event in found.events] == [110 * 60]


def test_input_sampled_otherwise_is_refused(patient, model):
    with pytest.raises(InputError, match=r"every 60 s, but this input has .* every 120 s"):
        pec_edge.predict(model, pec_edge.load_dataset(patient, sampling=Sampling(period_s=120)))
    native = replace(model, sampling=replace(model.sampling, rate_hz="native"), input_rate_hz=256)
    with pytest.raises(InputError, match="256 Hz, but this input has a rate of 128 Hz"):
        pec_edge.predict(native, patient)


def test_the_transformer_gives_the_svm_inputs_and_works_in_a_pipeline(patient, dataset):
    minutes = [*range(10), *range(40, 50)]
    epochs = [patient.read(m * 60 * RATE_HZ, (m * 60 + 2) * RATE_HZ).uv for m in minutes]
    step = pec_edge.FeatureTransformer(RATE_HZ)

    first = dict(
        zip(step.fit(epochs).get_feature_names_out("AB"), step.transform(epochs)[0], strict=True)
    )

    assert first["pec:A:B"] == dataset.table["pec:A:B"][0]
    assert first["variance:B"] == pytest.approx(np.log(dataset.table["variance:B"][0]))
    pipeline = make_pipeline(step, StandardScaler(), LogisticRegression())
    assert cross_val_score(pipeline, np.array(epochs), [0] * 10 + [1] * 10, cv=2).mean() > 0.9
    with pytest.warns(PecWarning, match="MNE gives volts"):
        step.transform(np.array(epochs) * 1e-6)
    with pytest.raises(InputError, match="NaN"):
        step.transform(np.full((1, 2, 256), np.nan))


def test_an_rbf_fit_that_would_take_minutes_says_so_first_and_names_the_way_out(dataset):
    few = Training().examples(dataset)
    month = few.take(np.arange(43_200) % len(few.labels))
    (caution,) = Svm("rbf").cautions(month)
    assert re.search(r"can take \d minutes? .* --max-windows 2000", caution)
    assert not Svm("rbf").cautions(few) + Svm("rbf", max_windows=2000).cautions(month)
