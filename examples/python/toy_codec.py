"""A toy joint source-channel code: a picture's lowest DCT coefficients, sent unquantised as in SoftCast.

    python3 toy_codec.py rntc loopback --channel tdl-c --snr 10

The arguments are the command that runs the link. Put your own encoder and decoder in place of these two.
"""

import sys

import numpy as np
from numpy.typing import NDArray

from rntc_link import Link

SIZE = 128  # Pictures are grey, square, and from 0 to 1.
KEPT = 64  # The lowest so many frequencies on each axis are sent: 2,048 complex symbols.

_k = np.arange(SIZE)
DCT = np.sqrt((2 - (_k[:, None] == 0)) / SIZE) * np.cos(np.pi * _k[:, None] * (_k + 0.5) / SIZE)

# Both ends take a coefficient's deviation to fall as frequency^-1.5. The gain that minimises the error at a given power
# is 1/sqrt(deviation), by a Lagrange multiplier.
DEVIATION = 12 / (1 + np.hypot(_k[:, None], _k)) ** 1.5
PRIOR = DEVIATION[:KEPT, :KEPT].ravel()
GAIN = 1 / np.sqrt(PRIOR)


def encode(pictures: NDArray[np.floating]) -> NDArray[np.complexfloating]:
    """(batch, SIZE, SIZE) pictures to (batch, KEPT²/2) complex symbols."""
    coefficients = (DCT @ (pictures - 0.5) @ DCT.T)[:, :KEPT, :KEPT]
    values = coefficients.reshape(len(pictures), -1) * GAIN
    return values[:, 0::2] + 1j * values[:, 1::2]


def decode(symbols: NDArray[np.complexfloating], noise_variance: NDArray[np.floating]) -> NDArray[np.floating]:
    """The linear MMSE estimate. Each real value has half of its symbol's noise, and a lost row comes out grey."""
    values = np.stack([symbols.real, symbols.imag], axis=-1).reshape(len(symbols), -1)
    noise = np.repeat(noise_variance, 2, axis=1) / 2
    power = (GAIN * PRIOR) ** 2
    coefficients = (values / GAIN * power / (power + noise)).reshape(-1, KEPT, KEPT)
    return DCT[:KEPT].T @ coefficients @ DCT[:KEPT] + 0.5


def clouds(random: np.random.Generator, count: int) -> NDArray[np.floating]:
    """Random pictures with the spectrum that the codec expects."""
    return np.clip(DCT.T @ (DEVIATION * random.standard_normal((count, SIZE, SIZE))) @ DCT + 0.5, 0, 1)


def main(command: list[str]) -> None:
    random = np.random.default_rng(0)
    with Link(command) as link:
        for batch in range(3):
            pictures = clouds(random, 8)
            decoded = decode(*link.send(encode(pictures)))
            psnr = -10 * np.log10(np.mean((decoded - pictures) ** 2, axis=(1, 2)))
            print(f"batch {batch}: {psnr.mean():.2f} dB")


if __name__ == "__main__":
    main(sys.argv[1:] or ["rntc", "loopback"])
