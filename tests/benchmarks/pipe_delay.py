"""Measures the delay that each end adds, from outside and with the other end idle, so that it serves any release.

A frame goes into tx through a pipe. Its samples are then passed to rx at the pace of a radio: none leaves before tx gave it, nor
faster than the sample rate.
"""

import fcntl
import os
import select
import statistics
import subprocess
import time
from pathlib import Path
from typing import IO

BYTES_PER_SECOND = 8 * 15.36e6
PIECE_BYTES = 1 << 16
FRAMES = 30
WARM_UP_FRAMES = 6

# tx has given all of a frame once it has been silent for so long.
SILENCE_SECONDS = 0.1


def start(command: list[str]) -> tuple[subprocess.Popen[bytes], IO[bytes], IO[bytes]]:
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    assert process.stdin and process.stdout
    for pipe in (process.stdin, process.stdout):
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 20)
    return process, process.stdin, process.stdout


def send(frame: bytes, frames: IO[bytes], samples: IO[bytes], least_bytes: float) -> list[tuple[float, bytes]]:
    """Each piece of the frame's samples, with the time after the frame at which its last sample has been on the air."""
    frames.write(frame)
    frames.flush()
    given = time.perf_counter()
    pieces: list[tuple[float, bytes]] = []
    end, total = 0.0, 0
    while select.select([samples], [], [], SILENCE_SECONDS if total > least_bytes else 30)[0]:
        piece = os.read(samples.fileno(), PIECE_BYTES)
        if not piece:
            raise RuntimeError("tx has ended")
        end = max(end, time.perf_counter() - given) + len(piece) / BYTES_PER_SECOND
        total += len(piece)
        pieces.append((end, piece))
    return pieces


def receive(pieces: list[tuple[float, bytes]], samples: IO[bytes], pictures: IO[bytes], picture_bytes: int) -> float:
    """The time after the frame at which the picture begins to come out."""
    given = time.perf_counter()
    for end, piece in pieces:
        time.sleep(max(0, given + end - time.perf_counter()))
        samples.write(piece)
        samples.flush()
    if not select.select([pictures], [], [], 30)[0]:
        raise RuntimeError("rx gave no picture")
    ready = time.perf_counter() - given
    pictures.read(picture_bytes)
    return ready


def measure(program: str, sending: str, clip: Path, width: int, height: int, air_time_ms: float) -> dict[str, float]:
    """The medians, in milliseconds."""
    size = 3 * width * height
    tx, frames, sent = start(f"{program} tx - --size {width}x{height} --air-time {air_time_ms} {sending} --iq-out -".split())
    with tx, clip.open("rb") as raw:
        bursts = [send(raw.read(size), frames, sent, 0.9 * BYTES_PER_SECOND * air_time_ms / 1000) for _ in range(FRAMES)]
        frames.close()
        sent.read()
    rx, heard, pictures = start(f"{program} rx --iq-in - --rate 15.36MHz --out -".split())
    with rx:
        ready = [receive(pieces, heard, pictures, len(f"P6\n{width} {height}\n255\n") + size) for pieces in bursts]
        heard.close()
        pictures.read()
    times = [(1000 * pieces[-1][0], 1000 * out) for pieces, out in zip(bursts, ready)][WARM_UP_FRAMES:]
    return {
        "sender": statistics.median(left - air_time_ms for left, _ in times),
        "receiver": statistics.median(out - left for left, out in times),
        "both": statistics.median(out - air_time_ms for _, out in times),
    }
