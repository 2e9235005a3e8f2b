from datetime import datetime, timedelta

import pytest

from pec_edge import Event, PecWarning
from pec_edge.time.timeline import STRETCH_GAP_S, Placement, place, place_events

NOON = datetime(2030, 1, 1, 12)


def hour(name, after_s):
    return Placement(name, None if after_s is None else NOON + timedelta(seconds=after_s), 3600)


def test_files_fall_into_time_order_with_their_gaps():
    placed = place([hour("c", 9000), hour("a", 0), hour("b", 3599)])
    assert [(one.offset_s, one.stretch) for one in placed] == [(9000, 0), (0, 0), (3600, 0)]


@pytest.mark.parametrize("second_s", [0, -1800, None])
def test_equal_overlapping_or_missing_clocks_make_stretches_in_the_order_given(second_s):
    with pytest.warns(PecWarning, match="separate stretch"):
        placed = place([hour("a", 0), hour("b", second_s)])
    assert [(one.offset_s, one.stretch) for one in placed] == [(0, 0), (3600 + STRETCH_GAP_S, 1)]


def test_a_file_without_a_clock_leaves_the_others_in_step():
    with pytest.warns(PecWarning, match="of b are missing"):
        placed = place([hour("a", 0), hour("b", None), hour("c", 7200)])
    assert [one.stretch for one in placed] == [0, 1, 0]
    assert placed[2].offset_s == 7200


def test_an_event_that_two_files_state_counts_once():
    placed = place([hour("a", 0), hour("b", 3600)])
    events = place_events(placed, [[Event(3700, 9, "sz")], [Event(100, 9, "sz")]])
    assert events == (Event(3700, 9, "sz"),)
