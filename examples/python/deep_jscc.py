"""A scheme in PyTorch: rntc loopback photo.jpg --scheme python:deep_jscc.py --cbr 1/24

It ignores the channel report and has no side information. train_deep_jscc.py makes its weights.
"""
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from deep_jscc_network import CHANNELS, STRIDE, Network

Floats = NDArray[np.floating]

torch.set_grad_enabled(False)
NETWORK = Network()
NETWORK.load_state_dict({name: torch.from_numpy(value) for name, value in np.load(Path(__file__).with_name("deep_jscc.npz")).items()})


def encode(picture: NDArray[np.uint8], snr: Floats) -> tuple[NDArray[np.complexfloating], bytes]:
    # Sides are padded to an even number of latents.
    padded = np.pad(picture, [(0, -picture.shape[0] % STRIDE), (0, -picture.shape[1] % (2 * STRIDE)), (0, 0)], mode="edge")
    latents = NETWORK.encode(torch.from_numpy(padded).permute(2, 0, 1)[None].float())
    return latents.contiguous().numpy().ravel().view(np.complex64)[: len(snr)], b""


def decode(symbols: NDArray[np.complexfloating], noise_variance: Floats, snr: Floats, side: bytes, shape: tuple[int, ...]) -> NDArray[np.uint8]:
    size = (1, CHANNELS, -(-shape[0] // STRIDE), 2 * -(-shape[1] // (2 * STRIDE)))
    latents, variance = torch.zeros(size), torch.full(size, 1e9)
    latents.view(-1)[: 2 * len(symbols)] = torch.from_numpy(symbols.astype(np.complex64).view(np.float32))
    variance.view(-1)[: 2 * len(symbols)] = torch.from_numpy(np.repeat(noise_variance / 2, 2))
    picture = NETWORK.decode(latents, variance)[0].permute(1, 2, 0).round().clamp(0, 255).byte().numpy()
    return picture[: shape[0], : shape[1]]
