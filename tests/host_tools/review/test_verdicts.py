from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from host_tools.review import Item, Review
from pec_edge import Event, InputError, Sampling, read_recording, write_features
from tests.watching import eeg_uv, small_detector, write_eeg, write_events

pytestmark = pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")


def make_night(folder):
    path = write_eeg(folder / "night.edf", eeg_uv(600), notes=[Event(100, 30, "Seizure")])
    rows = (110, 40, "detection"), (300, 0, "sz"), (400, 20, "detection"), (500, 1, "cough")
    write_events(folder / "night_events.tsv", *rows)
    return path


@pytest.fixture
def night(tmp_path):
    return make_night(tmp_path)


def listed(review):
    return [item[1:4] for item in review.items()]


def seizures(path):
    return [(one.onset_s, one.end_s) for one in read_recording(path).events if one.is_seizure]


def test_candidates_that_overlap_are_one_entry_with_all_their_sources(night):
    assert Review(night).items() == [
        Item(0, 100, 150, "open", ("annotation “Seizure”", "detection")),
        Item(0, 300, 300, "open", ("“sz” in the events table",)),
        Item(0, 400, 420, "open", ("detection",)),
    ]


def test_confirming_keeps_the_times_that_a_person_gave_and_changes_no_source(night):
    before = {path: path.read_bytes() for path in night.parent.iterdir()}
    review = Review(night.parent)
    for item, verdict in zip(review.items(), ("sz", "bckg", "unsure"), strict=True):
        review.decide(item, item._replace(verdict=verdict))
    assert listed(Review(night)) == [(100, 130, "sz"), (300, 300, "bckg"), (400, 420, "unsure")]
    assert seizures(night) == [(100, 130)]
    assert {path.name for path in {*night.parent.iterdir()} - {*before}} == {"night_reviewed.tsv"}
    assert all(path.read_bytes() == content for path, content in before.items())


def test_a_seizure_moved_clear_of_its_mark_does_not_count_twice_and_can_move_back(night):
    review = Review(night)
    mark = review.items()[1]
    review.decide(mark, Item(0, 240, 280, "sz"))
    assert [span for span in seizures(night) if span[0] > 200] == [(240, 280)]
    review.decide(review.items()[1], Item(0, 240, 310, "sz"))
    assert listed(review)[1:] == [(240, 310, "sz"), (400, 420, "open")]


def test_a_stale_view_overwrites_nothing(night):
    one, other = Review(night), Review(night)
    first, second, _ = other.items()
    change = one.decide(first, first._replace(verdict="bckg"))
    with pytest.raises(InputError, match="another tab"):
        other.decide(first, first._replace(verdict="sz"))
    other.decide(second, second._replace(verdict="sz"))
    other.decide(other.items()[0], first._replace(verdict="unsure"))
    with pytest.raises(InputError, match="another tab"):
        one.undo(change)
    assert listed(one)[:2] == [(100, 150, "unsure"), (300, 300, "sz")]


def test_verdicts_that_come_at_once_are_all_kept(night):
    reviews = [Review(night), Review(night)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: reviews[k % 2].decide(None, Item(0, k, k + 0.5, "sz")), range(20)))
    assert {(k, k + 0.5) for k in range(20)} <= set(seizures(night))


@pytest.mark.parametrize(
    ("wanted", "words"),
    [
        (Item(0, 50, 40, "sz"), "cannot last"),
        (Item(0, 50, float("nan"), "sz"), "cannot last"),
        (Item(0, 700, 710, "sz"), "outside night.edf"),
        (Item(0, 50, 60, "maybe"), "Use one of"),
        (Item(3, 50, 60, "sz"), "no sheet 3"),
        (Item(0, 15, 30, "sz"), "would overlap"),
    ],
)
def test_what_cannot_be_a_verdict_is_refused(night, wanted, words):
    review = Review(night)
    review.decide(None, Item(0, 10, 20, "sz"))
    with pytest.raises(InputError, match=words):
        review.decide(None, wanted)
    assert len(review.items()) == 4


STEPS = st.tuples(
    st.integers(0, 9),
    st.sampled_from(["sz", "bckg", "unsure", "open"]),
    st.sampled_from([0, 0, -60.5, 20, 50, 190]),
    st.sampled_from([0, 0, 30.25, 200]),
)


@settings(max_examples=12, phases=[Phase.generate])
@given(steps=st.lists(STEPS, min_size=2, max_size=6))
def test_the_list_is_what_every_command_reads_and_undo_restores_it(tmp_path_factory, steps):
    night = make_night(tmp_path_factory.mktemp("steps"))
    review, history = Review(night), []
    for index, verdict, shift_s, longer_s in steps:
        before = review.items()
        seen = before[index] if index < len(before) else None
        _, onset_s, end_s, *_ = seen or Item(0, 200, 210)
        wanted = Item(0, onset_s + shift_s, end_s + shift_s + longer_s, verdict)
        try:
            history.append((before, review.decide(seen, wanted)))
        except InputError:
            assert review.items() == before
    while waiting := [item for item in review.items() if item.verdict == "open"]:
        history.append(
            (review.items(), review.decide(waiting[0], waiting[0]._replace(verdict="sz")))
        )
    assert seizures(night) == [item[1:3] for item in review.items() if item.verdict == "sz"]
    assert "detection" not in [event.label for event in read_recording(night).events]
    for before, change in reversed(history):
        review.undo(change)
        assert review.items() == before


def test_a_detector_adds_its_detections_and_its_margin(tmp_path):
    review = Review(write_eeg(tmp_path / "a.edf", eeg_uv(300, [(120, 30)])), small_detector())
    assert review.items() == []
    review.scan()
    [item] = review.items()
    assert (item.onset_s, item.end_s) == pytest.approx((120, 150), abs=8)
    times_s, margins = review.scans[0].curve
    assert margins[times_s == 140] > 0 > margins[times_s == 100]


def test_a_model_that_does_not_fit_is_a_notice_and_the_review_goes_on(tmp_path):
    review = Review(write_eeg(tmp_path / "a.edf", eeg_uv(20), ("O1", "O2")), small_detector())
    review.scan()
    assert "a.edf has no margin" in review.notices[-1]


def test_a_table_of_features_shows_the_eeg_of_its_recording(night):
    write_features(night, night.with_suffix(".csv"), Sampling())
    review = Review(night.with_suffix(".csv"))
    assert review.sheets[0].excerpts[0].recording.path == night
    review.decide(None, Item(0, 10, 20, "sz"))
    assert (10, 20) in seizures(night)


def test_a_damaged_table_is_refused_and_kept(night):
    night.with_name("night_reviewed.tsv").write_text("onset\tduration\teventType\nsoon\t1\tsz\n")
    with pytest.raises(InputError, match="mark 1"):
        Review(night)
