"""The 33 features of an epoch: 28 of its graph, and five of its signals."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import floyd_warshall

from pec_edge.arrays import Floats
from pec_edge.errors import InputError

FEATURES = (
    *("average_degree", "clustering_c", "clustering_d", "average_eccentricity", "diameter"),
    *("radius", "average_path_length", "giant_component_ratio", "components"),
    *("average_component_size", "isolated_percent", "end_percent", "central_percent", "edges"),
    *("spectral_radius", "adjacency_second", "adjacency_trace", "adjacency_energy"),
    *("spectral_gap", "laplacian_trace", "laplacian_energy", "normalised_zeros"),
    *("normalised_ones", "normalised_twos", "normalised_upper_slope", "normalised_trace"),
    *("signal_mean", "signal_variance", "change_mean", "change_variance", "shifted_variance"),
    *("eigenvector_variance", "laplacian_second"),
)

REDUNDANT = frozenset(
    {
        "adjacency_trace",  # always 0
        *("edges", "adjacency_energy", "laplacian_trace"),  # multiples of average_degree
        *("normalised_zeros", "normalised_trace"),  # follow from components and isolated_percent
    }
)

EARLIER_EPOCHS = 3
_SAME_EIGENVALUE = 1e-8


def graph_features(adjacency: ArrayLike) -> dict[str, float]:
    """The 28 features that need only a graph, by name. They are finite for any graph.

    Paths and eccentricities are taken within components; an isolated node's eccentricity is 0.

    - `average_degree` and `edges` count the edges at a node, and in all.
    - `clustering_c` and `clustering_d` are the mean share of the possible edges among a node's
      neighbours, without and with the node itself.
    - `average_eccentricity`, `diameter` and `radius` are the mean, most and fewest hops from a node
      to its farthest; `average_path_length` is the mean between connected pairs.
    - `giant_component_ratio` is the share of the nodes in the largest component. `components` and
      `average_component_size` leave isolated nodes aside.
    - `isolated_percent`, `end_percent` and `central_percent` count the nodes of degree 0, of degree
      1, and whose eccentricity is the radius.
    - `spectral_radius` and `adjacency_second` are the two largest eigenvalues of the adjacency
      matrix, and `spectral_gap` the difference of their magnitudes. `adjacency_trace` and
      `adjacency_energy` sum the eigenvalues and their squares.
    - `laplacian_trace`, `laplacian_energy` and `laplacian_second` are the same for the Laplacian.
    - `normalised_zeros`, `normalised_ones` and `normalised_twos` count those eigenvalues of the
      normalised Laplacian, `normalised_trace` sums all, and `normalised_upper_slope` is the
      least-squares slope of those from 1 to 2, sorted.
    - `eigenvector_variance` is that of the leading unit eigenvector of A·D⁻¹, taken as the degrees.

    Args:
        adjacency: (nodes, nodes) of 0 and 1, symmetric, with a zero diagonal and two nodes or more.
    """
    links = np.asarray(adjacency)
    if not (
        links.ndim == 2
        and len(links) >= 2
        and np.isin(links, (0, 1)).all()
        and np.array_equal(links, links.T)
        and not links.diagonal().any()
    ):
        raise InputError(
            f"The array of the shape {links.shape} is no adjacency matrix. Pass a symmetric "
            "matrix of 0 and 1 with a zero diagonal, for two nodes or more."
        )
    found = _of_graph(links.astype(np.float64))
    return {name: float(found[name]) for name in FEATURES if name in found}


def epoch_features(links: Floats, signals: Floats, earlier_means: Sequence[Floats]) -> Floats:
    """All 33 in the order of `FEATURES`.

    Args:
        links: (channels, channels) of 0 and 1.
        signals: (channels, samples) in µV.
        earlier_means: The (channels,) means of those of the three previous epochs that are usable.
    """
    found = _of_graph(links) | _of_signals(signals, earlier_means)
    return np.array([found[name] for name in FEATURES], np.float64)


def _of_graph(links: Floats) -> dict[str, float]:
    return _of_neighbours(links) | _of_paths(links) | _of_spectra(links)


def _of_neighbours(links: Floats) -> dict[str, float]:
    degrees = links.sum(axis=1)
    among = ((links @ links) * links).sum(axis=1) / 2
    possible = degrees * (degrees - 1) / 2
    return {
        "average_degree": degrees.mean(),
        "clustering_c": (among / np.maximum(possible, 1)).mean(),
        "clustering_d": ((among + degrees) / np.maximum(possible + degrees, 1)).mean(),
        "isolated_percent": 100 * (degrees == 0).mean(),
        "end_percent": 100 * (degrees == 1).mean(),
        "edges": degrees.sum() / 2,
    }


def _of_paths(links: Floats) -> dict[str, float]:
    hops = floyd_warshall(links, unweighted=True)
    reached = np.isfinite(hops)
    hops[~reached] = 0
    eccentricities = hops.max(axis=1)
    # A component goes by the number of its first node.
    sizes = np.bincount(reached.argmax(axis=1))
    clusters = sizes[sizes > 1]
    return {
        "average_eccentricity": eccentricities.mean(),
        "diameter": eccentricities.max(),
        "radius": eccentricities.min(),
        "average_path_length": hops.sum() / max(1, np.count_nonzero(hops)),
        "giant_component_ratio": sizes.max() / len(links),
        "components": len(clusters),
        "average_component_size": clusters.sum() / max(1, len(clusters)),
        "central_percent": 100 * (eccentricities == eccentricities.min()).mean(),
    }


def _of_spectra(links: Floats) -> dict[str, float]:
    degrees = links.sum(axis=1)
    laplacian = np.diag(degrees) - links
    scale = 1 / np.sqrt(np.maximum(degrees, 1))
    matrices = np.stack([links, laplacian, laplacian * np.outer(scale, scale)])
    # Rounded, so that a feature which cannot vary does not do so in its last bits.
    of_links, of_laplacian, normalised = np.linalg.eigvalsh(matrices).round(10) + 0.0
    zeros, ones, twos = (np.abs(normalised - [[0], [1], [2]]) < _SAME_EIGENVALUE).sum(axis=1)
    # The degrees are a leading eigenvector of A·D⁻¹, and the only one if the graph is connected.
    leading = degrees / max(1.0, float(np.linalg.norm(degrees)))
    return {
        "spectral_radius": of_links[-1],
        "adjacency_second": of_links[-2],
        "spectral_gap": abs(of_links[-1]) - abs(of_links[-2]),
        # Sums of eigenvalues and of their squares are traces, which counting gives exactly.
        "adjacency_trace": 0.0,
        "adjacency_energy": degrees.sum(),
        "laplacian_trace": degrees.sum(),
        "laplacian_energy": (degrees * (degrees + 1)).sum(),
        "normalised_trace": float(np.count_nonzero(degrees)),
        "normalised_zeros": zeros,
        "normalised_ones": ones,
        "normalised_twos": twos,
        "normalised_upper_slope": _slope(normalised[normalised > 1 - _SAME_EIGENVALUE]),
        "eigenvector_variance": round(float(leading.var()), 15),
        "laplacian_second": of_laplacian[-2],
    }


def _slope(values: Floats) -> float:
    """The least-squares rise from one value to the next; 0 for fewer than two."""
    if len(values) < 2:
        return 0.0
    places = np.arange(len(values)) - (len(values) - 1) / 2
    return float(places @ (values - values[0]) / (places @ places))


def _of_signals(signals: Floats, earlier_means: Sequence[Floats]) -> dict[str, float]:
    means, variances, changes = signals.mean(axis=1), signals.var(axis=1), np.diff(signals)
    level = np.mean(earlier_means, axis=0) if earlier_means else means
    return {
        "signal_mean": means.mean(),
        "signal_variance": variances.mean(),
        "change_mean": changes.mean(),
        "change_variance": changes.var(axis=1).mean(),
        # About the earlier level. Centring again would only repeat signal_variance.
        "shifted_variance": (variances + (means - level) ** 2).mean(),
    }
