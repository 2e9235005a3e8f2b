import warnings

import numpy as np
import pytest

import pec_edge
from benchmarks.disturbances import step
from pec_edge import PecWarning, Reading
from pec_edge.models.input_range import Departure, describe
from tests.wearers import HOUR_S, dataset_of, trained, wearer

pytestmark = pytest.mark.slow


def gains(*factors):
    return lambda _, uv: uv * np.array(factors)[:, None]


def notices(model, data, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pec_edge.predict(model, data, **options)
    return [str(one.message) for one in caught]


def rereferenced(_, uv):
    return uv - uv[[1, 2, 0]] + 3 * uv.mean(axis=0)


@pytest.fixture(scope="module", params=["defaults", "preset"])
def model(request):
    return trained() if request.param == "preset" else trained(baseline_h=0, artefacts="off")


def test_the_training_data_with_its_seizures_gets_no_notice(model):
    assert notices(model, dataset_of()) == []


CASES = {
    "millivolts": (gains(0.001, 0.001, 0.001), "E1 has 0.00.*E3.*cause is the unit"),
    "gain": (gains(2, 2, 2), "on: E1 .*E2 .*E3 has 2 times.*cause is the gain"),
    "one gain": (gains(1, 1, 0.5), "on: E3 has 0.5 times the amplitude. .*cause is the gain"),
    "montage": (rereferenced, "has another shape.*cause is the montage"),
    "later": (step(4 * HOUR_S, 3), "for 50 % of the time, from 14400 s of simulated-3: .*E3 has 3"),
}


@pytest.mark.parametrize(("change", "words"), CASES.values(), ids=CASES)
def test_predict_names_the_channels_and_the_likely_cause(model, change, words):
    with pytest.warns(PecWarning, match=words) as caught:
        pec_edge.predict(model, dataset_of(change))
    assert len(caught) == 1
    assert "vote yes" not in str(caught[0].message)


def test_an_hour_out_of_range_is_no_lasting_change(model):
    def briefly(time_s, uv):
        return uv * np.where(time_s // HOUR_S == 2, 3, 1)

    assert notices(model, dataset_of(briefly)) == []


def test_a_precursor_alone_is_not_blamed_on_the_amplifier_outright(model):
    onset_s = wearer().events[0].onset_s
    said = notices(model, wearer(), reading=Reading(start_s=onset_s - 480, end_s=onset_s))
    assert said == []
    (louder,) = describe([Departure("E1", "gain", 2.0)], or_target=True)
    assert "may show what the model looks for" in louder
