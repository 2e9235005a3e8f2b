"""Loads patients whose channels, rates or mains differ, so that their features are comparable."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pec_edge.cohorts.members import Ledger, Member
from pec_edge.datasets.dataset import Dataset
from pec_edge.datasets.loading import as_dataset, listed_sources, load_dataset
from pec_edge.datasets.table_or_recording import table_paths
from pec_edge.errors import InputError, warn
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import feature_columns
from pec_edge.features.windows import settle_bands, settle_mains
from pec_edge.models.examples import Examples
from pec_edge.models.labels import NEGATIVE, target_events
from pec_edge.models.training import Training, check_classes
from pec_edge.output.phrases import listed
from pec_edge.reading import Reading, read_recordings
from pec_edge.reading.signals.channel_names import name_key
from pec_edge.recording import Recording


class _Member(NamedTuple):
    """A patient's open recordings, or else features that were computed before."""

    data: list[Recording] | Dataset
    channels: tuple[str, ...]
    sampling: Sampling
    rate_hz: float | None


def load_alike(
    members: Mapping[str, Member],
    training: Training,
    reading: Reading,
    sampling: Sampling,
    ledger: Ledger,
) -> dict[str, Dataset]:
    """A dataset for each patient who can have one, all with the same columns and sampling."""
    surveys = ledger.each(partial(_survey, reading, sampling), members, "Opening patients")
    channels = tuple(reading.channels or _shared_channels(surveys))
    able = [one for one in surveys.values() if _offers(one, channels)] or list(surveys.values())
    rate_hz = Counter(one.rate_hz for one in able).most_common(1)[0][0]
    load = partial(_load, training, channels, _shared_sampling(able, sampling), rate_hz)
    return ledger.each(load, surveys, "Computing patients' features")


def _survey(reading: Reading, sampling: Sampling, member: Member) -> _Member:
    if not isinstance(member, Dataset):
        if not table_paths(sources := listed_sources(member)):
            recordings = read_recordings(sources, reading)
            rate_hz = min(recording.rate_hz for recording in recordings)
            first = recordings[0]
            return _Member(recordings, first.channels, settle_mains(sampling, first), rate_hz)
        member = load_dataset(sources, sampling, reading=reading)
    else:
        # The channels and the sampling are settled for all patients together.
        member = as_dataset(member, reading=replace(reading, channels=None))
    return _Member(member, member.channels, member.sampling, member.input_rate_hz)


def _offered(survey: _Member, names: Sequence[str]) -> list[str]:
    """Those of the channels that a patient has, or has the two electrodes of."""
    keys = set(map(name_key, survey.channels))
    electrodes = set() if isinstance(survey.data, Dataset) else keys
    return [
        name
        for name in names
        if (key := name_key(name)) in keys or ("-" in key and set(key.split("-")) <= electrodes)
    ]


def _offers(survey: _Member, names: Sequence[str]) -> bool:
    return len(_offered(survey, names)) == len(names)


def _shared_channels(surveys: Mapping[str, _Member]) -> list[str]:
    """One patient's channels, less those that others lack. Who lacks over half is left out."""
    best, chosen = (0, 0), []
    for names in dict.fromkeys(survey.channels for survey in surveys.values()):
        offers = [set(_offered(survey, names)) for survey in surveys.values()]
        kept = [offer for offer in offers if 2 * len(offer) >= len(names)]
        common = [name for name in names if all(name in offer for offer in kept)]
        # One patient with a single channel must not narrow everybody's to that.
        usual = sorted(len(survey.channels) for survey in surveys.values())[len(surveys) // 2]
        score = (len(kept) if 2 * len(names) >= usual or len(surveys) < 3 else 1, len(common))
        if common and score > best:
            best, chosen = score, common
    if not chosen or best[0] < min(2, len(surveys)):
        examples = [f"{name} has {listed(one.channels, 4)}" for name, one in surveys.items()]
        raise InputError(
            f"The patients share too few channels for one model: {'; '.join(examples[:3])}. "
            "Name the channels with --channels, or use --cohort own."
        )
    taken = {part for name in chosen for part in (name_key(name), *name_key(name).split("-"))}
    dropped = {
        name_key(name): name
        for survey in surveys.values()
        for name in survey.channels
        if name_key(name) not in taken and _offers(survey, chosen)
    }
    if dropped:
        warn(f"Not every patient has {listed(dropped.values(), 8)}, so these are left out.")
    return chosen


def _shared_sampling(surveys: Sequence[_Member], asked: Sampling) -> Sampling:
    """Stored features cannot follow, so they lead. Where the hum differs, both are notched out."""
    if stored := [one.sampling for one in surveys if isinstance(one.data, Dataset)]:
        return Counter(stored).most_common(1)[0][0]
    hums = {survey.sampling.mains for survey in surveys}
    shared = replace(asked, mains=hums.pop() if len(hums) == 1 else "both")
    slowest_hz = min(survey.rate_hz or 0 for survey in surveys)
    settled = settle_bands(shared, round(slowest_hz * 1000))
    if settled != shared:
        warn(
            f"A patient at {slowest_hz:g} Hz cannot fill the highest bands, so all patients get "
            f"the features {','.join(settled.features)}."
        )
    return settled


def _load(
    training: Training,
    channels: tuple[str, ...],
    sampling: Sampling,
    rate_hz: float | None,
    survey: _Member,
) -> Dataset:
    if missing := [name for name in channels if not _offers(survey, [name])]:
        raise InputError(
            f"It lacks {listed(missing, 6)}, and has {listed(survey.channels, 6)}. "
            "Name channels that all patients have with --channels."
        )
    if sampling.rate_hz == "native" and survey.rate_hz != rate_hz:
        raise InputError(f"Its native rate is not the others' {rate_hz:g} Hz. Give --rate in Hz.")
    dataset = survey.data
    if not isinstance(dataset, Dataset):
        dataset = load_dataset(dataset, sampling, reading=Reading(channels=channels))
    if dataset.sampling != sampling:
        differing = [
            key for key, one in vars(sampling).items() if vars(dataset.sampling)[key] != one
        ]
        found = ", ".join(f"{key} {vars(dataset.sampling)[key]}" for key in differing)
        raise InputError(f"Unlike the others it has {found}. Compute all features alike.")
    dataset = _renamed(dataset, channels)
    _check(dataset, training)
    return dataset


def _renamed(dataset: Dataset, channels: tuple[str, ...]) -> Dataset:
    """The dataset of just these channels, in this order and spelling."""
    if dataset.channels == channels:
        return dataset
    places = [list(map(name_key, dataset.channels)).index(name_key(name)) for name in channels]
    sets = dataset.sampling.features
    own = feature_columns([dataset.channels[place] for place in places], sets)
    features = dataset.table[own].set_axis(feature_columns(channels, sets), axis=1)
    table = dataset.table.drop(columns=dataset.columns).join(features)
    limits_nv = dataset.limits_nv and tuple(dataset.limits_nv[place] for place in places)
    return replace(dataset, table=table, channels=channels, limits_nv=limits_nv)


def _check(dataset: Dataset, training: Training) -> None:
    """A patient who is marked as free of the target still shows false warnings."""
    if not dataset.events:
        target_events(dataset.events, training.target)
    labels = Examples.of(dataset, training.target).labels
    if any(map(training.target.matches, dataset.events)) or not (labels == NEGATIVE).any():
        check_classes(dataset, labels, training.target)
