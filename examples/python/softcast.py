"""A scheme in NumPy that uses the channel: rntc loopback photo.jpg --scheme python:softcast.py --cbr 1/24

It sends DCT coefficients unquantised, as SoftCast does (Jakubczak and Katabi, 2011). The largest go on the best cells, with the powers
that give the least squared error.
"""
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Shape = tuple[int, ...]
BLOCK = 16


def dct(size: int) -> Floats:
    """The orthonormal DCT-II as a matrix."""
    rows, columns = np.ogrid[:size, :size]
    return np.cos(np.pi * rows * (columns + 0.5) / size) * np.sqrt(np.where(rows == 0, 1, 2) / size)


# The coefficients of one colour plane and one diagonal of frequencies share a variance, which is a byte of side information. The
# mean colour follows those.
PLANE, ROW, COLUMN = np.indices((3, BLOCK, BLOCK)).reshape(3, -1)
BAND = PLANE * (2 * BLOCK - 1) + ROW + COLUMN
BANDS = int(BAND.max()) + 1


def blocks_of(shape: Shape) -> tuple[int, int]:
    return -(-shape[0] // BLOCK), -(-shape[1] // BLOCK)


def analyse(picture: Floats) -> Floats:
    """Returns a row for each plane and frequency, with a column for each block."""
    down, across = blocks_of(picture.shape)
    padded = np.pad(picture, [(0, -picture.shape[0] % BLOCK), (0, -picture.shape[1] % BLOCK), (0, 0)], mode="edge")
    blocks = padded.reshape(down, BLOCK, across, BLOCK, 3)
    return np.einsum("pc,uy,vx,dyaxc->puvda", dct(3), dct(BLOCK), dct(BLOCK), blocks, optimize=True).reshape(len(BAND), -1)


def synthesise(coefficients: Floats, shape: Shape) -> Floats:
    down, across = blocks_of(shape)
    planes = coefficients.reshape(3, BLOCK, BLOCK, down, across)
    blocks = np.einsum("pc,uy,vx,puvda->dyaxc", dct(3), dct(BLOCK), dct(BLOCK), planes, optimize=True)
    return blocks.reshape(down * BLOCK, across * BLOCK, 3)[: shape[0], : shape[1]]


def plan(side: bytes, snr: Floats, blocks: int) -> tuple[NDArray[np.intp], Floats, Floats]:
    """What both ends work out alike. For each cell: its two coefficients, their variance, and the gain that they are sent with."""
    variances = 2.0 ** (np.frombuffer(side, np.uint8)[BAND] / 8 - 8)
    strongest = np.argsort(-variances, kind="stable")[: -(-2 * len(snr) // blocks)]
    pairs = (strongest[:, None] * blocks + np.arange(blocks)).ravel()[: 2 * len(snr)].reshape(-1, 2)
    pairs = pairs[np.argsort(np.argsort(-snr, kind="stable"))]
    variance = variances[pairs // blocks].mean(axis=1)
    used = np.ones(len(snr), bool)
    for _ in range(8):
        level = (len(snr) + (1 / snr[used]).sum()) / np.sqrt(variance / snr)[used].sum()
        power = level * np.sqrt(variance / snr) - 1 / snr
        used = power > 0
    return pairs, variance, np.sqrt(np.maximum(power, 0) / variance)


def encode(picture: NDArray[np.uint8], snr: Floats) -> tuple[NDArray[np.complexfloating], bytes]:
    mean = picture.mean(axis=(0, 1)).astype(np.uint8)
    coefficients = analyse(picture - mean.astype(float))
    variances = np.bincount(BAND, (coefficients**2).mean(axis=1)) / np.bincount(BAND)
    side = np.clip(np.rint(8 * (np.log2(variances + 1e-9) + 8)), 0, 255).astype(np.uint8).tobytes() + mean.tobytes()

    # Side information is coded for a worse channel than is expected, and for a much worse one if the fades are not known.
    margin = 30 if snr.min() == snr.max() else 10
    room = int(8 * len(side) / np.log2(1 + snr.mean() / margin))
    cells = min(max(len(snr) - room, len(snr) // 2, 1), coefficients.size // 2)
    pairs, _, gain = plan(side, snr[:cells], coefficients.shape[1])
    return coefficients.ravel()[pairs] @ np.array([1, 1j]) * gain, side


def decode(symbols: NDArray[np.complexfloating], noise_variance: Floats, snr: Floats, side: bytes, shape: Shape) -> NDArray[np.uint8]:
    if len(side) != BANDS + 3:
        raise ValueError("the side information is not this scheme's")
    down, across = blocks_of(shape)
    pairs, variance, gain = plan(side, snr[: len(symbols)], down * across)
    estimates = symbols * gain * variance / (gain**2 * variance + noise_variance / 2 + 1e-30)
    coefficients = np.zeros(len(BAND) * down * across)
    coefficients[pairs] = np.stack([estimates.real, estimates.imag], axis=1)
    return np.clip(np.rint(synthesise(coefficients, shape) + np.frombuffer(side[BANDS:], np.uint8)), 0, 255).astype(np.uint8)
