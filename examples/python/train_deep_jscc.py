"""Trains deep_jscc.py on a folder of photographs, in a few minutes on a CPU: python3 train_deep_jscc.py FOLDER

It needs PyTorch and Pillow. Train on other pictures than those that you measure on.
"""
import argparse
from pathlib import Path

import numpy as np
import torch
from PIL import Image, ImageOps
from torch import Tensor

from deep_jscc_network import CHANNELS, STRIDE, Network

CROP = 96
BATCH = 16


def load(folder: Path) -> list[Tensor]:
    pictures = []
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in (".png", ".jpg", ".jpeg"):
            picture = ImageOps.exif_transpose(Image.open(path)).convert("RGB")
            picture.thumbnail((768, 768))
            if min(picture.size) >= CROP:
                pictures.append(torch.from_numpy(np.array(picture)).permute(2, 0, 1))
    if not pictures:
        raise SystemExit(f"{folder} has no PNG or JPEG picture of {CROP} pixels a side or more")
    return pictures


def crops(pictures: list[Tensor], count: int, random: np.random.Generator) -> Tensor:
    def one(picture: Tensor) -> Tensor:
        top, left = (random.integers(side - CROP + 1) for side in picture.shape[1:])
        return picture[:, top : top + CROP, left : left + CROP]

    return torch.stack([one(pictures[index]) for index in random.integers(len(pictures), size=count)]).float()


def start_linear(network: Network, pictures: Tensor) -> None:
    """Starts from the best linear code: the principal components, each with a power in proportion to its standard deviation."""
    patches = torch.nn.functional.unfold(pictures / 128 - 1, STRIDE, stride=STRIDE).transpose(1, 2).flatten(0, 1)
    variances, axes = torch.linalg.eigh(patches.T @ patches / len(patches))
    variances, axes = variances.flip(0)[:CHANNELS], axes.flip(1)[:, :CHANNELS].T.reshape(CHANNELS, 3, STRIDE, STRIDE)
    gains = (variances**-0.25).view(-1, 1, 1, 1)
    network.analysis.weight.data = axes * gains
    network.synthesis.weight.data = axes / gains
    network.log_variance.data = variances.sqrt().log().view(-1, 1, 1)


def through_channel(latents: Tensor) -> tuple[Tensor, Tensor]:
    """Keeps each picture's first channels, for a ratio from 1/48 to 1/12, and adds noise for an SNR from 4 to 16 dB."""
    each = (len(latents), 1, 1, 1)
    kept = (torch.arange(CHANNELS).view(-1, 1, 1) < CHANNELS * 2 ** (0.2 - 2.3 * torch.rand(each))).float()

    # The link sets the power of a whole picture, for which the batch stands here.
    power = (latents**2 * kept).mean((0, 2, 3)).sum() / kept.mean(0).sum()
    variance = power * 10 ** (-0.4 - 1.2 * torch.rand(each))
    return kept * (latents + variance.sqrt() * torch.randn_like(latents)), variance + 1e9 * (1 - kept)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", type=int, default=2000)
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("deep_jscc.npz"))
    arguments = parser.parse_args()
    torch.manual_seed(1)
    random = np.random.default_rng(1)
    pictures = load(arguments.folder)
    network = Network()
    start_linear(network, crops(pictures, 256, random))
    optimiser = torch.optim.Adam(network.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, max_lr=1.5e-3, total_steps=arguments.steps)
    for step in range(arguments.steps):
        batch = crops(pictures, BATCH, random)
        error = ((network.decode(*through_channel(network.encode(batch))) - batch) ** 2).mean()
        optimiser.zero_grad()
        error.backward()
        optimiser.step()
        schedule.step()
        if step % 200 == 0:
            print(f"step {step}: {10 * np.log10(255**2 / error.item()):.1f} dB")
    np.savez_compressed(arguments.out, **{name: value.half().numpy() for name, value in network.state_dict().items()})


if __name__ == "__main__":
    main()
