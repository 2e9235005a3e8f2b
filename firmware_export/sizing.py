"""What models need of a device, and the size of a build that has it."""

from collections.abc import Sequence
from typing import NamedTuple

from firmware_export.boards import BOARDS, DIARY_KIB, RUNTIME_KIB, Board, Build, Room
from firmware_export.image_code import channel_names
from firmware_export.lineup import Stage
from firmware_export.model_code import core_sources, feature_room, footprint, smaller
from pec_edge.errors import InputError
from pec_edge.features.sets import host_sets, kernel_sets
from pec_edge.models.model import Model

# Beside a classifier's tables an image has code, a scaler and self-tests. A build gives their size.
_FEATURE_BYTES = 64
_IMAGE_BASE_BYTES = 12 * 1024
_PAGE_OVERHEAD_BYTES = 136
_FEWEST_BLOCKS = 4


class Needs(NamedTuple):
    """A model's share of the buffers in pec_memory_t, and of a page of the log."""

    channels: int
    trend_words: int
    products: int
    page_bytes: int


def needs_of(stage: Stage) -> Needs:
    """The sizes that a device must have, whatever its board."""
    channels, plan = len(stage.channels), stage.plan
    page_bytes = _PAGE_OVERHEAD_BYTES + len(channel_names(stage.channels)) + 4 * plan.feature_count
    return Needs(channels, channels * -(-plan.samples // 32), channels * plan.rows, page_bytes)


def build_for(board: Board, stages: Sequence[Stage]) -> Build:
    """A build that holds these models. Any that plainly cannot fit the board are refused."""
    first, models = stages[0], [stage.model for stage in stages if stage.model]
    least, most = board.slot_kib
    check_code_fits(models, most * 1024, board)
    if (page_bytes := needs_of(first).page_bytes) > board.page_bytes:
        raise InputError(
            f"The model does not fit {board.name}: a record of its {first.plan.feature_count} "
            f"features takes {page_bytes} bytes of log, and a page has {board.page_bytes}. "
            "Train with fewer --channels, or choose a larger --board."
        )
    code_bytes = sum(_overhead_bytes(model) + model.classifier.table_bytes for model in models)
    slot_kib = min(max(-(-code_bytes // 1024), least), most)
    room = _room(first, None if board.cut_to_model else board.room)
    usual = room.channels * (room.channels + 3 if board.cut_to_model else 4 * room.channels + 6)
    sources = dict.fromkeys(f"core/{path.name}" for one in models for path in core_sources(one))
    build = board.blank._replace(
        room=room,
        slot_kib=slot_kib,
        firmware_kib=board.firmware_kib or RUNTIME_KIB + slot_kib,
        more_features=max(_feature_room(first) - usual, 0),
        sources=tuple(sources),
    )
    if len(stages) == 1:
        # A model that outgrows a Pico's usual room takes the memory of detector and clips.
        crowded = board.converter is not None and room != board.room
        build = build._replace(second=None, clip_blocks=0) if crowded else build
        if models[0].diary and build.second is None:
            raise InputError(
                f"On {board.name} this model leaves no room for the clock and the marks that its "
                "diary reads. Train without --with-diary, or choose a larger --board."
            )
        return build
    second = _room(stages[1], board.second_room)
    build = build._replace(
        second=second,
        second_features=max(_feature_room(stages[1]), build.second_features),
        clip_blocks=board.clip_blocks,
    )
    if not board.cut_to_model:
        return build
    return build._replace(
        room=room._replace(lags=first.plan.rows if first.model is None else room.lags),
        firmware_kib=build.firmware_kib + DIARY_KIB,
        model_stack=max(footprint(model).margin_stack_bytes for model in models),
        # With a logger, all must fit half of the board's RAM.
        clip_blocks=board.clip_blocks if first.model else _FEWEST_BLOCKS,
    )


def _room(stage: Stage, least: Room | None) -> Room:
    room = Room(len(stage.channels), stage.plan.samples, max(stage.plan.rows, 1))
    return Room(*map(max, room, least)) if least else room


def _feature_room(stage: Stage) -> int:
    return feature_room(stage.model, stage.plan) if stage.model else stage.plan.feature_count


def check_code_fits(models: Sequence[Model], slot_bytes: int, board: Board) -> None:
    """Spare the wait for the compiler where the tables alone are too big."""
    if board.is_mcu and (least := sum(one.classifier.table_bytes for one in models)) > slot_bytes:
        raise too_much_code(models, f"more than {least}", slot_bytes, board)


def too_much_code(
    models: Sequence[Model], needed: str, slot_bytes: int, board: Board
) -> InputError:
    """The error for an image that is larger than a slot. Its remedy is for the largest model."""
    *others, largest = sorted(models, key=lambda model: model.classifier.table_bytes)
    taken = sum(map(_overhead_bytes, models)) + sum(one.classifier.table_bytes for one in others)
    subject = (
        f"two models do not fit {board.name}: their"
        if others
        else f"model does not fit {board.name}: its"
    )
    return InputError(
        f"The {subject} image takes {needed} bytes, and a slot has {slot_bytes}. "
        + smaller(largest, slot_bytes - taken)
    )


def size_advice(model: Model) -> str | None:
    """How to train a model whose tables are too large for the smallest board, so that it fits."""
    board = min((one for one in BOARDS.values() if one.is_mcu), key=lambda one: one.slot_kib[1])
    room = board.slot_kib[1] * 1024 - _overhead_bytes(model)
    if model.classifier.table_bytes <= room or host_sets(model.sampling.features):
        return None
    options = model.classifier.remedy(room)
    return options and f"For a {board.name}, train with {options}."


def _overhead_bytes(model: Model) -> int:
    kernels = sum(one.code_bytes for one in kernel_sets(model.sampling.features))
    return _IMAGE_BASE_BYTES + _FEATURE_BYTES * len(model.classifier.columns) + kernels
