"""A whole feature set, with pec_swing.c."""

from pathlib import Path

from pec_edge.features.sets import KernelSet


def reference(samples_nv, rate_mhz):
    return [max(samples_nv) - min(samples_nv), samples_nv[-1] - samples_nv[0]]


SWING = KernelSet(
    "swing",
    bit=7,
    kinds=("range", "rise"),
    sources=(Path(__file__).with_name("pec_swing.c"),),
    reference=reference,
    sample_instructions=15,
)
