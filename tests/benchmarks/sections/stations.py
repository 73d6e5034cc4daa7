"""Signals that the emulator does not add to a recording. Each has unit power while it is on."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complexfloating]
SIGNAL_DBFS = -12
SPACING_HZ = 30_000
USED_SUBCARRIERS = {15_360_000: 432, 1_920_000: 48}


def read(path: Path) -> Samples:
    return np.fromfile(path, np.complex64)


def amplitude(level_db: float) -> float:
    """Of a signal that is so far above the link's own."""
    return 10 ** ((SIGNAL_DBFS + level_db) / 20)


def noise(count: int, seed: int) -> Samples:
    return np.random.default_rng(seed).standard_normal(2 * count).view(np.complex128) / np.sqrt(2)


def band_hz(rate_hz: int) -> float:
    return (USED_SUBCARRIERS[rate_hz] + 1) * SPACING_HZ


def tone(count: int, rate_hz: int) -> Samples:
    """500 kHz above the carrier, which is between two subcarriers."""
    return np.exp(2j * np.pi * 500e3 / rate_hz * np.arange(count))


def neighbour(count: int, rate_hz: int) -> Samples:
    """Noise that is 150 kHz wide, and begins 65 kHz above the band."""
    length = 1 << count.bit_length()
    beyond_hz = np.fft.fftfreq(length, 1 / rate_hz) - band_hz(rate_hz) / 2
    samples = np.fft.ifft(noise(length, seed=1) * ((beyond_hz >= 65e3) & (beyond_hz < 215e3)))[:count]
    return samples / samples.std()


def hopper(count: int, rate_hz: int) -> Samples:
    """Chirps like LoRa's, which cover 6% of the band for 1.2 ms in every 2 ms."""
    band = band_hz(rate_hz) / rate_hz
    width, period = 0.06 * band, rate_hz // 500
    hop, into_hop = np.divmod(np.arange(count), period)
    centres = (np.random.default_rng(1).random(hop[-1] + 1) - 0.5) * (band - width)
    frequency = centres[hop] + (into_hop * width / 32 % 1 - 0.5) * width
    return np.exp(2j * np.pi * np.cumsum(frequency)) * (into_hop < 0.6 * period)
