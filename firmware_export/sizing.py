"""What a model needs of a device, and the size of a build that has it."""

from typing import NamedTuple

from firmware_export.boards import BOARDS, RUNTIME_KIB, Board, Build, Room
from firmware_export.image_code import channel_names
from firmware_export.model_code import core_sources, feature_room, smaller
from pec_edge._core import Plan
from pec_edge.errors import InputError
from pec_edge.features.sets import host_sets, kernel_sets
from pec_edge.models.model import Model

# Beside a classifier's tables an image has code, a scaler and self-tests. A build gives their size.
_FEATURE_BYTES = 64
_IMAGE_BASE_BYTES = 12 * 1024
_PAGE_OVERHEAD_BYTES = 136


class Needs(NamedTuple):
    """A model's share of the buffers in pec_memory_t, and of a page of the log."""

    channels: int
    trend_words: int
    products: int
    page_bytes: int


def needs_of(model: Model, plan: Plan) -> Needs:
    """The sizes that a device must have, whatever its board."""
    channels = len(model.channels)
    page_bytes = _PAGE_OVERHEAD_BYTES + len(channel_names(model)) + 4 * plan.feature_count
    return Needs(channels, channels * -(-plan.samples // 32), channels * plan.rows, page_bytes)


def build_for(board: Board, model: Model, plan: Plan) -> Build:
    """A build that holds this model. One that plainly cannot fit the board is refused."""
    least, most = board.slot_kib
    check_code_fits(model, most * 1024, board)
    if (page_bytes := needs_of(model, plan).page_bytes) > board.page_bytes:
        raise InputError(
            f"The model does not fit {board.name}: a record of its {plan.feature_count} features "
            f"takes {page_bytes} bytes of log, and a page has {board.page_bytes}. "
            "Train with fewer --channels, or choose a larger --board."
        )
    room = Room(len(model.channels), plan.samples, max(plan.rows, 1))
    if not board.cut_to_model:
        room = Room(*map(max, room, board.room))
    code_kib = -(-(_overhead_bytes(model) + model.classifier.table_bytes) // 1024)
    slot_kib = min(max(code_kib, least), most)
    usual = room.channels * (room.channels + 3 if board.cut_to_model else 4 * room.channels + 6)
    more = max(feature_room(model, plan) - usual, 0)
    sources = tuple(f"core/{path.name}" for path in core_sources(model))
    return Build(room, slot_kib, board.firmware_kib or RUNTIME_KIB + slot_kib, more, sources)


def check_code_fits(model: Model, slot_bytes: int, board: Board) -> None:
    """Spare the wait for the compiler where the tables alone are too big."""
    if board.is_mcu and (least := model.classifier.table_bytes) > slot_bytes:
        raise too_much_code(model, f"more than {least}", slot_bytes, board)


def too_much_code(model: Model, needed: str, slot_bytes: int, board: Board) -> InputError:
    """The error for an image that is larger than a slot."""
    return InputError(
        f"The model does not fit {board.name}: its image takes {needed} bytes, and a slot has "
        f"{slot_bytes}. {smaller(model, slot_bytes - _overhead_bytes(model))}"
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
