import pytest

from benchmarks import verdicts
from benchmarks.verdicts import Said


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pec_edge.errors.PecWarning")
@pytest.mark.parametrize(
    ("part", "seed", "expected"),
    [
        ("patients", 67, Said(True, False, False)),
        ("patients", 3, Said(True, False, False)),
        ("markers", 136, Said(True, False, False)),
        ("markers", 139, Said(True, False, False)),
        ("cycles", 2, Said(True, False, False)),
        ("effect-1", 2, Said(True, True, True)),
    ],
)
def test_what_fooled_release_1_is_not_claimed_and_what_was_planted_is(part, seed, expected):
    assert verdicts.said(verdicts.PARTS[part].make(seed)) == expected


def test_a_limit_is_broken_only_beyond_sampling_error():
    assert verdicts.holds("beats_chance", {"beats_chance": 9}, 100)
    assert not verdicts.holds("beats_chance", {"beats_chance": 12}, 100)
    assert verdicts.holds("loss", {"release_1": 90, "beats_chance": 85}, 100)
    assert not verdicts.holds("loss", {"release_1": 90, "beats_chance": 84}, 100)
