"""How much of a Pico's flash the clips of real seizures take, on 3 channels.

python -m benchmarks.device_clips DATA_FOLDER

The native firmware records them with the Pico's size of block. The excerpts are often shorter than
a clip, so each clip's pages are scaled to the whole length. Each excerpt gives its first three
channels, and one that has two gives the first twice.
"""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware_export.boards import BOARDS
from firmware_export.folder import write_folder
from firmware_export.input_map import AS_TRAINED
from firmware_export.lineup import bound, line_up
from firmware_export.make import run_make
from firmware_export.project import board_files
from host_tools.device import as_converted, emulate, feed, read_status
from host_tools.device.client import connect
from host_tools.device.clips import clip_page, listings, unpack_clip
from host_tools.device.entries import entries_of
from pec_edge import from_array, load_model

CHANNELS = ("A", "B", "C")
CLIP_S = 123
BLOCK_KIND = 4


def main() -> None:
    warnings.simplefilter("ignore")
    pico, models = BOARDS["pico"], bound(load_model("builtin:detector"), CHANNELS)
    with emulate("pico", models) as port:
        status = read_status(port)
    native = replace(BOARDS["native"], clip_block_bytes=pico.clip_block_bytes)
    bits, pages = [], []
    with tempfile.TemporaryDirectory() as scratch:
        write_folder(Path(scratch), board_files(native, line_up(models, native, 250, AS_TRAINED)))
        run_make(Path(scratch))
        with emulate("native", firmware=Path(scratch) / "firmware.elf") as port:
            for name in ("chb", "siena"):
                for path in sorted((Path(sys.argv[1]) / name).rglob("*_sz.edf")):
                    excerpt = as_converted(path)
                    uv = excerpt.read(0, excerpt.n_samples).uv
                    feed(from_array(uv[np.arange(3) % len(uv)], 250, CHANNELS), port)
            with connect(port) as client:
                for listing in list(listings(client)):
                    stored = [clip_page(client, listing.number, n) for n in range(listing.parts)]
                    clip = unpack_clip(stored)
                    assert clip is not None
                    blocks = sum(
                        kind == BLOCK_KIND for one in stored for kind, _ in entries_of(one)
                    )
                    length_s = clip.seconds(clip.frames * int(clip.measured.sum()))
                    bits.append(8 * blocks * pico.clip_block_bytes / (62.5 * 3 * length_s))
                    pages.append(np.ceil((blocks * CLIP_S / length_s + 1) / 8))
    room = status["clips"]["bytes"] // pico.page_bytes
    spread = f"from {min(bits):.1f} to {max(bits):.1f}"
    print(f"{len(bits)} clips: {np.mean(bits):.1f} bits a sample, {spread}")
    print(f"A clip of {CLIP_S} s takes {np.mean(pages):.1f} pages on average, of {room}:")
    print(f"{room / np.mean(pages):.1f} clips, where status says {status['clips']['room']}.")
    print(f"The log holds an estimated {status['log']['days']:.2f} days. {status['estimates']}")


if __name__ == "__main__":
    main()
