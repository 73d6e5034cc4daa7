#!/usr/bin/env python3
"""Stops and restarts the camera, the player and each radio of a keyed two-way link in turn, on the virtual radio.

It prints how soon pictures were back, and each end's memory, threads and open files. It exits with 1 if pictures took over 3 s, or if
any of those grew. It needs Linux, ffmpeg, g++ and libsoapysdr-dev.
"""

import argparse
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Callable

HERE = Path(__file__).resolve().parent
WIDTH, HEIGHT = 128, 80
LIMIT_S = 3.0


class Camera:
    """ffmpeg as an IP camera, with a key frame each second."""

    def __init__(self, kind: str, folder: Path) -> None:
        with socket.socket(type=socket.SOCK_STREAM if kind == "http" else socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.input = f"{'rtp' if kind == 'sdp' else kind}://127.0.0.1:{port}"
        h264 = "-pix_fmt yuv420p -c:v libx264 -preset ultrafast -tune zerolatency -g 10"
        self.output = {"http": "-f mpjpeg -listen 1", "udp": f"{h264} -f mpegts"}.get(kind, f"{h264} -f rtp") + f" {self.input}"
        if kind == "sdp":
            self.input = str(folder / "camera.sdp")
            Path(self.input).write_text(f"v=0\nc=IN IP4 127.0.0.1\nm=video {port} RTP/AVP 96\na=rtpmap:96 H264/90000\n")

    def start(self) -> None:
        command = f"ffmpeg -nostdin -v quiet -re -f lavfi -i testsrc2=size={WIDTH}x{HEIGHT}:rate=10 {self.output}"
        self.process = subprocess.Popen(command.split(), stdout=subprocess.DEVNULL)

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()


class Player:
    """Reads a named pipe, and notes when it last got anything."""

    def __init__(self, pipe: Path) -> None:
        os.mkfifo(pipe)
        self.pipe, self.last_s = pipe, 0.0

    def start(self) -> None:
        self.process = subprocess.Popen(["cat", self.pipe], stdout=subprocess.PIPE, bufsize=0)
        self.reader = threading.Thread(target=self.read)
        self.reader.start()

    def read(self) -> None:
        assert self.process.stdout
        with self.process.stdout as frames:
            while frames.read(1 << 16):
                self.last_s = time.monotonic()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        self.reader.join()

    def wait_for_picture(self) -> float:
        start_s = time.monotonic()
        while self.last_s < start_s:
            if time.monotonic() - start_s > 60:
                sys.exit("no picture came in a minute")
            time.sleep(0.01)
        return time.monotonic() - start_s


def usage(pid: int) -> tuple[float, float, float]:
    """Resident megabytes, threads and open files."""
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(status["VmRSS"].split()[0]) / 1024, int(status["Threads"]), len(os.listdir(f"/proc/{pid}/fd"))


def report(delays: dict[str, list[float]], usages: dict[str, list[tuple[float, float, float]]]) -> bool:
    passed = True
    for name, seconds in delays.items():
        print(f"{name}: back in {statistics.median(seconds):.2f} s at the median of {len(seconds)}, and {max(seconds):.2f} s at most")
        passed &= max(seconds) <= LIMIT_S
    for end, samples in usages.items():
        quarter = len(samples) // 4
        for name, values in zip(("MB", "threads", "open files"), zip(*samples)):
            medians = [statistics.median(values[n * quarter : (n + 1) * quarter]) for n in range(4)]
            print(f"{end} {name}, by quarter of the run:", *(f"{median:.0f}" for median in medians))
            passed &= medians[3] <= 1.1 * medians[1] + 2  # The heap and the thread pool settle during the first.
    return passed


def soak(options: argparse.Namespace, folder: Path) -> bool:
    driver = folder / "libpluggableSupport.so"
    build = "g++ -std=c++17 -O3 -fno-trapping-math -shared -fPIC -pthread".split()
    subprocess.run([*build, str(HERE / "pluggable_radio.cpp"), "-lSoapySDR", "-o", str(driver)], check=True)
    environment = os.environ | {"SOAPY_SDR_PLUGIN_PATH": str(folder), "SOAPY_SDR_ROOT": str(folder)}
    subprocess.run([options.rntc, "keygen", folder / "key"], check=True, stdout=subprocess.DEVNULL)
    duplex = "half" if "half_duplex" in options.device else "full"
    (folder / "radio.toml").write_text(f"format = 1\ndevice = 'driver=pluggable'\nsample_rate_hz = 1920000\nduplex = '{duplex}'\n[tx]\n[rx]\n")
    camera, player = Camera(options.camera, folder), Player(folder / "player")

    def end(name: str, flags: str) -> subprocess.Popen[bytes]:
        (folder / name).touch()
        radio = f"--radio radio.toml --device air=air,plug={name},{options.device} --frequency 915MHz --feedback air --key key"
        with open(options.logs / f"faults-{name}.log", "w") as log:
            command = [options.rntc, name, *f"{flags} {radio} --reconnect".split()]
            return subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)

    faults: dict[str, tuple[Callable[[], None], Callable[[], None]]] = {
        "camera": (camera.stop, camera.start),
        "player": (player.stop, player.start),
        "sender's radio": ((folder / "tx").unlink, (folder / "tx").touch),
        "receiver's radio": ((folder / "rx").unlink, (folder / "rx").touch),
    }
    ends = {"rx": end("rx", "--out player"), "tx": end("tx", f"{camera.input} --fps 10 --inter-frame --air-time 20")}
    delays: dict[str, list[float]] = {name: [] for name in faults}
    usages: dict[str, list[tuple[float, float, float]]] = {name: [] for name in ends}
    camera.start()
    player.start()
    try:
        player.wait_for_picture()
        for number in range(options.faults):
            name, (stop, start) = list(faults.items())[number % len(faults)]
            stop()
            time.sleep(options.away)
            start()
            delays[name].append(player.wait_for_picture())
            for role, process in ends.items():
                usages[role].append(usage(process.pid))
    finally:
        for process in ends.values():
            process.terminate()
        codes = [process.wait() for process in ends.values()]
        camera.stop()
        player.stop()
    print("exit codes:", *codes)
    return report(delays, usages) and not any(codes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rntc", default=HERE / "../../artifacts/bin/RobustNtc.Cli/release/rntc", type=lambda path: Path(path).resolve())
    parser.add_argument("--faults", type=int, default=200, help="at least 4")
    parser.add_argument("--away", type=float, default=0.8, help="the seconds that each fault lasts")
    parser.add_argument("--camera", choices=["http", "rtp", "sdp", "udp"], default="http")
    parser.add_argument("--device", default="timestamps=1", help="the virtual radio's arguments, such as half_duplex=10")
    parser.add_argument("--logs", type=Path, default=Path(tempfile.gettempdir()), help="the folder for what the two ends print")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(0 if soak(options, Path(folder)) else 1)


if __name__ == "__main__":
    main()
