"""Fuzzes the commands, with and without a key, and the Cyton's parser, under ASan and UBSan.

python -m benchmarks.device_fuzz [SECONDS]      # for each target; 600 unless given
"""

import struct
import subprocess
import sys
import tempfile
from pathlib import Path

from firmware_export.image import pack_image
from firmware_export.make import need_program
from firmware_export.sources import CSRC
from host_tools.device.protocol import VERSION, Command, Message, Origin, encode

TARGETS = ("frame", "keyed", "cyton")

_TESTS = Path(__file__).parent.parent / "tests" / "csrc"
_SWING = b"\x80\x89\x7a\xff\x88\x7a"
_FLAGS = [
    "-std=c99",
    "-O1",
    "-DPEC_CLIP_BLOCKS=4",
    "-DPEC_CLIP_BLOCK_BYTES=112",
    "-g",
    "-fsanitize=fuzzer,address,undefined",
    "-fno-sanitize-recover=all",
]


def fuzz(target: str, folder: Path, *limits: str) -> subprocess.CompletedProcess[str]:
    """Build a target in a folder, and run it from its seeds within libFuzzer's `limits`."""
    places = [CSRC / "core", CSRC / "device", _TESTS / "bench"]
    places += [CSRC / "lock"] if target == "keyed" else []
    sources = [path for place in places for path in sorted(place.glob("*.c"))]
    if target == "cyton":
        places, sources = [CSRC / "boards/linux"], [CSRC / "boards/linux/cyton_packets.c"]
    program, corpus = folder / target, folder / f"{target}-corpus"
    compiler = [need_program("clang", "clang libclang-rt-dev"), *_FLAGS, "-o", str(program)]
    includes = [f"-I{place}" for place in places]
    harness = _TESTS / "fuzz" / ("cyton.c" if target == "cyton" else "frame.c")
    keyed = ["-DPEC_KEYED"] if target == "keyed" else []
    subprocess.run([*compiler, *includes, *keyed, harness, *sources], check=True)
    corpus.mkdir()
    for number, seed in enumerate(_cyton_seeds() if target == "cyton" else _frame_seeds()):
        (corpus / str(number)).write_bytes(seed)
    command = [str(program), "-seed=1", "-max_len=1024", *limits, str(corpus)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")


def _frame_seeds() -> list[bytes]:
    hello = (Command.HELLO, struct.pack("<qI", 10**12, 7))
    upload = [
        (Command.ERASE, bytes(8)),
        (Command.WRITE, bytes(8) + pack_image(b"\x01", 1, "bench", 0)),
        (Command.COMMIT, bytes(4)),
        (Command.READ_ABOUT, struct.pack("<II", 0, 256)),
    ]
    detecting = [
        (Command.ERASE, bytes(8)),
        (Command.WRITE, bytes(8) + pack_image(b"\x07", 7, "bench", 0, 3)),
        (Command.COMMIT, bytes(4)),
        (Command.OPEN, struct.pack("<QqIIQI", 0, 0, Origin.FEED, 100_000, 0, 1)),
        # Frames that swing by 1 mV, until each model has a window.
        *(
            (Command.SAMPLES, struct.pack("<II", at, records) + code)
            for at, records, code in (
                (0, 0, b"\x90\x03" + _SWING * 5),
                (32, 1, _SWING * 23),
                (170, 1, _SWING * 22),
            )
        ),
        (Command.OPEN, bytes(24)),
        (Command.READ_DETAILS, b""),
        (Command.FIND_CLIP, bytes(4)),
        (Command.READ_CLIP, struct.pack("<4I", 0, 256, 0, 1)),
        (Command.CLIP_FETCHED, struct.pack("<I", 1)),
    ]
    stream = [
        (Command.OPEN, struct.pack("<QqII", 0, 0, Origin.FEED, 100_000)),
        (Command.SAMPLES, bytes(8) + bytes([10 << 2, *range(100, 110)])),
        (Command.READ_RECORD, struct.pack("<II", 0, 256)),
        (Command.SAMPLES, struct.pack("<II", 11, 1) + b"\xf2\x7f"),
        (Command.FIND, bytes(8)),
        (Command.READ_LOG, struct.pack("<III", 0, 256, 1)),
        (Command.READ_MARK, bytes(12)),
        (Command.READ_HEALTH, b""),
    ]
    seeds = [encode(Message(hello[0], 1, hello[1]))]
    for requests in ([hello, *upload], [hello, *stream], upload + stream, detecting):
        messages = [bytes([VERSION, command]) + bytes(6) + body for command, body in requests]
        framed = b"".join(bytes([len(one)]) + one for one in messages)
        seeds.append(b"\x02\x01\x00" + framed + b"\0" + b"\x01\xff" * 11)
    return seeds


def _cyton_seeds() -> list[bytes]:
    packets = [bytes([0xA0, counter, *range(30), 0xC0]) for counter in (254, 255, 0, 5, 6)]
    return [b"".join(packets), b"OpenBCI$$$" + b"".join(packets)[7:]]


def main() -> None:
    seconds = int(sys.argv[1]) if len(sys.argv) > 1 else 600
    for target in TARGETS:
        with tempfile.TemporaryDirectory() as scratch:
            done = fuzz(target, Path(scratch), f"-max_total_time={seconds}")
        if done.returncode != 0:
            sys.exit(f"{target}: a finding.\n{done.stderr[-5000:]}")
        print(f"{target}: no finding.", done.stderr.splitlines()[-1], flush=True)


if __name__ == "__main__":
    main()
