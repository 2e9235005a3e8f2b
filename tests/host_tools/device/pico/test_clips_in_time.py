"""The real driver and a flash at its slowest, while a clip is written."""

import numpy as np
import pytest

import pec_edge
from host_tools.device import as_converted
from host_tools.device.clips import listings, read_clip
from tests.reference.clips import clip_steps
from tests.wearable import Rig, build_rig, features_of, fetched, host_table

pytestmark = pytest.mark.slow

ROOM = [
    "CLIP_SECTORS=24",
    "PEC_CHANNELS=3",
    "PEC_SAMPLES=124",
    "PEC_LAGS=64",
    "PEC_FEATURE_LIMIT=96",
]


def only_clip(rig):
    client = rig.client()
    (listing,) = listings(client)
    assert not listing.open
    return read_clip(client, listing)


def test_no_window_and_no_clip_loses_a_frame_to_the_writing_of_a_clip(need, model_for, tmp_path):
    need("native")
    model = model_for(2)
    detector = pec_edge.load_model("builtin:detector")
    rig = Rig(build_rig([model, detector], tmp_path, ROOM))
    rig.run(68)
    rig.press()
    erases = rig.erases
    rig.run(64)
    assert rig.erases - erases >= 5
    (burst,) = rig.scalp.bursts
    log, clip = fetched(rig.client()), only_clip(rig)
    assert len(log) >= 63
    assert features_of(log) == features_of(host_table(model, burst))[: len(log)]
    assert clip.measured.all()
    assert clip.seconds(clip.position - clip.first) >= 60
    measured = as_converted(pec_edge.from_array(np.array(burst).T[:3], 250, model.channels))
    frames = measured.read(0, clip.first + 4 * clip.steps.shape[1]).nv.tolist()
    expected = [clip_steps(row, 250_000, (50, 60))[clip.first // 4 :] for row in frames]
    assert clip.steps.tolist() == expected


def test_a_press_wakes_a_resting_converter_for_the_minute_after(need, model_for, tmp_path):
    need("native")
    model = model_for(60)
    rig = Rig(build_rig(model, tmp_path, ROOM))
    rig.run(90)
    rig.press()
    rig.run(125)
    clip = only_clip(rig)
    after = clip.measured[(clip.position - clip.first) // 4 :]
    assert after[5 * 63 :].all()
    assert len(after) > 60 * 62.5
    assert fetched(rig.client())["quality"].tolist() == ["ok"] * 4
    assert rig.chip.spent_s()["on"] < 90
