"""A small network for deep joint source-channel coding, after Bourtsoulatze, Kurka and Gündüz (2019).

Its channels are in order of importance, so one network serves every bandwidth ratio up to 1/12.
"""
import torch
from torch import Tensor, nn

STRIDE = 8
CHANNELS = 32


class Residual(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.inner, self.outer = nn.Conv2d(channels, 64, 3, padding=1), nn.Conv2d(64, channels, 3, padding=1)
        nn.init.zeros_(self.outer.weight)

    def forward(self, x: Tensor) -> Tensor:
        return x + 0.1 * self.outer(torch.relu(self.inner(x)))


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.analysis = nn.Conv2d(3, CHANNELS, STRIDE, STRIDE, bias=False)
        self.encoder = Residual(CHANNELS)
        self.log_variance = nn.Parameter(torch.zeros(CHANNELS, 1, 1))
        self.decoder = nn.Sequential(Residual(CHANNELS), Residual(CHANNELS))
        self.synthesis = nn.ConvTranspose2d(CHANNELS, 3, STRIDE, STRIDE, bias=False)

    def encode(self, pictures: Tensor) -> Tensor:
        """From values between 0 and 255, as (picture, colour, row, column), to real latents. Each two make a symbol."""
        return self.encoder(self.analysis(pictures / 128 - 1))

    def decode(self, latents: Tensor, noise_variance: Tensor) -> Tensor:
        """A latent that was not sent has a huge variance."""
        shrunk = latents / (1 + noise_variance * torch.exp(-self.log_variance))
        return 128 * (self.synthesis(self.decoder(shrunk)) + 1)
