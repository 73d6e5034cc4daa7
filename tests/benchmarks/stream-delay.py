#!/usr/bin/env python3
"""Measures what a stream adds at 640x360: from a frame's first byte at --out - to its last packet at a second --out.

Usage: stream-delay.py VIDEO [RNTC]
"""

import socket
import statistics
import subprocess
import sys
import threading
import time
from pathlib import Path

FRAMES, SKIPPED = 100, 20  # The first wait for ffmpeg to start.
FRAME_BYTES = len(b"P6\n640 360\n255\n") + 3 * 640 * 360


def frame_ends(scheme: str, port: socket.socket, ends_s: list[float]) -> None:
    """In RTP a frame's packets share a time stamp. In MPEG-TS a frame begins a PES packet of the video's PID, 0x100."""
    stamp = b""
    while datagram := port.recv(65536):
        if scheme == "rtp":
            begins, stamp = datagram[4:8] != stamp, datagram[4:8]
        else:
            begins = any(datagram[at + 1 : at + 3] == b"\x41\x00" for at in range(0, len(datagram), 188))
        ends_s[len(ends_s) - (0 if begins else 1) :] = [time.monotonic()]


def measure(scheme: str, video: str, rntc: str) -> list[float]:
    starts_s: list[float] = []
    ends_s: list[float] = []
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        port.bind(("127.0.0.1", 0))
        listener = threading.Thread(target=frame_ends, args=(scheme, port, ends_s))
        listener.start()
        flags = f"--size 640x360 --fps 10 --frames {FRAMES} --snr 25 --channel awgn --out - --out {scheme}://127.0.0.1:{port.getsockname()[1]}"
        with subprocess.Popen([rntc, "loopback", video, *flags.split()], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as link:
            assert link.stdout
            shown = b""
            while link.stdout.read(1):
                start_s, frame = time.monotonic(), link.stdout.read(FRAME_BYTES - 1)
                starts_s += [] if frame == shown else [start_s]  # A repeat stands for a lost picture, which is not streamed.
                shown = frame
        port.sendto(b"", port.getsockname())
        listener.join()
    if len(starts_s) != len(ends_s) or len(ends_s) <= SKIPPED:
        sys.exit(f"{len(starts_s)} frames came and {len(ends_s)} were streamed: the machine is too busy")
    return sorted(1000 * (end - start) for start, end in list(zip(starts_s, ends_s))[SKIPPED:])


def main() -> None:
    built = Path(__file__).resolve().parents[2] / "artifacts/bin/RobustNtc.Cli/release/rntc"
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for scheme in ("udp", "rtp"):
        ms = measure(scheme, sys.argv[1], sys.argv[2] if len(sys.argv) > 2 else str(built))
        print(f"{scheme}://: {statistics.median(ms):.1f} ms at the median, {ms[len(ms) * 95 // 100]:.1f} ms at the 95th percentile")


if __name__ == "__main__":
    main()
