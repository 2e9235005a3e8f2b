"""Error rates, speed and memory of the correlation measures, all on simulated series."""

from collections.abc import Iterable

import numpy as np

from benchmarks.known_processes import MONOTONE_MAPS, POLES, henon_series, linear_series
from benchmarks.length_scaling import print_scaling
from pec_edge.arrays import Floats
from pec_edge.correlations import (
    MEASURES,
    compute_correlations,
    correlation_measures,
    stap_surrogates,
    state_test,
    trend_test,
)
from pec_edge.correlations.series import autocorrelation
from pec_edge.features.sampling import Sampling
from pec_edge.reading import from_array

SERIES, SAMPLES = 200, 1024
P_VALUES = [name for name in MEASURES if name.startswith("p")]


def _print_rejections(label: str, many: Iterable[Floats]) -> None:
    rejected, within = [], []
    for series in many:
        found = correlation_measures(series)
        rejected.append([found[name] < 0.05 for name in P_VALUES])
        own, drawn = (autocorrelation(x)[..., 1:] for x in (series, stap_surrogates(series)))
        within.append(np.mean(np.abs(own - drawn.mean(axis=0)) < 2 * drawn.std(axis=0, ddof=1)))
    cells = [*np.mean(rejected, axis=0), np.mean(within)]
    print(f"| {label} | " + " | ".join(f"{100 * cell:.1f}" for cell in cells) + " |", flush=True)


def _print_false_verdicts(random: np.random.Generator) -> None:
    """Both tests on channels in which nothing changes, with the default overlap and without."""
    late, early = (
        from_array([20 * linear_series(random, 120 * 62) for _ in range(60)], 62) for _ in range(2)
    )
    print("\n| windows | test | % with p < 0.05 | % after FDR |\n| --- | --- | --- | --- |")
    for window_s in (30, 15):
        sampling = Sampling("native", window_s, 15, "off")
        for table in (
            trend_test(late, sampling, onset_s=120),
            state_test(late, sampling, onset_s=120, baseline=early),
        ):
            for test, cells in table.groupby("test"):
                raw, adjusted = 100 * (cells[["p", "p_fdr"]] < 0.05).mean()
                print(f"| {window_s} s every 15 s | {test} | {raw:.1f} | {adjusted:.1f} |")


def main() -> None:
    random = np.random.default_rng(2002)
    print(f"% of {SERIES} series of {SAMPLES} samples rejected at p < 0.05\n")
    print(f"| series | {' | '.join(P_VALUES)} | % of lags with r within 2 SD |")
    print("| --- " * 8 + "|")
    _print_rejections("Hénon", (henon_series(random, SAMPLES) for _ in range(SERIES)))
    for poles in POLES:
        for name, bend in MONOTONE_MAPS.items():
            many = (bend(linear_series(random, SAMPLES, poles)) for _ in range(SERIES))
            _print_rejections(f"{poles}, {name}", many)
    _print_false_verdicts(random)
    print_scaling(compute_correlations, 1.5, 6)


if __name__ == "__main__":
    main()
