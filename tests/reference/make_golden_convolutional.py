"""Writes the golden answers of resnet and unet, from PyTorch's own layers in float64."""

from pathlib import Path

import numpy as np
import torch
from torch import nn

GOLDEN = Path(__file__).parent.parent / "golden"
CASES = 3


def convolution(dims: int, inputs: int, outputs: int, taps: int = 3, stride: int = 1) -> nn.Module:
    kind = nn.Conv1d if dims == 1 else nn.Conv2d
    return kind(inputs, outputs, taps, stride, padding=taps // 2, padding_mode="circular")


class Up(nn.Module):
    """A periodic transposed convolution: the middle of three periods, as PyTorch pads only with zeros."""

    def __init__(self, dims: int, inputs: int, outputs: int) -> None:
        super().__init__()
        kind = nn.ConvTranspose1d if dims == 1 else nn.ConvTranspose2d
        self.layer = kind(inputs, outputs, 3, stride=2, padding=1, output_padding=1)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        sides = x.shape[2:]
        y = self.layer(x.repeat(1, 1, *[3 for _ in sides]))
        return y[(..., *[slice(2 * side, 4 * side) for side in sides])]


class ResNet(nn.Module):
    def __init__(self, dims: int, fields: int, width: int = 26, blocks: int = 8) -> None:
        super().__init__()
        self.lift = convolution(dims, fields, width, 1)
        self.blocks = nn.ModuleList(
            nn.Sequential(convolution(dims, width, width), nn.ReLU(), convolution(dims, width, width))
            for _ in range(blocks)
        )
        self.project = convolution(dims, width, fields, 1)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = self.lift(x)
        for block in self.blocks:
            x = torch.relu(x + block(x))
        return self.project(x)


def stage(dims: int, inputs: int, outputs: int) -> nn.Module:
    first = [convolution(dims, inputs, outputs), nn.GroupNorm(1, outputs), nn.ReLU()]
    return nn.Sequential(*first, convolution(dims, outputs, outputs), nn.GroupNorm(1, outputs), nn.ReLU())


class Level(nn.Module):
    """Down to half the grid, through the levels below, and up again."""

    def __init__(self, dims: int, width: int, levels: int) -> None:
        super().__init__()
        self.coarse = nn.Sequential(
            convolution(dims, width, width, stride=2),
            stage(dims, width, 2 * width),
            Level(dims, 2 * width, levels - 1) if levels > 1 else nn.Identity(),
            Up(dims, 2 * width, width),
        )
        self.merge = stage(dims, 2 * width, width)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.merge(torch.cat([x, self.coarse(x)], 1))


def unet(dims: int, fields: int, width: int = 12, levels: int = 2) -> nn.Module:
    return nn.Sequential(
        stage(dims, fields, width), Level(dims, width, levels), convolution(dims, width, fields, 1)
    )


def tensors_of(network: nn.Module, gradients: bool) -> dict[str, torch.Tensor]:
    """By their names in a model file, which numbers layers as they run and puts output channels first."""
    found: dict[str, torch.Tensor] = {}
    layers = [module for module in network.modules() if hasattr(module, "weight")]
    for number, layer in enumerate(layers):
        weight, bias = (p.grad if gradients else p for p in (layer.weight, layer.bias))
        if isinstance(layer, nn.ConvTranspose1d | nn.ConvTranspose2d):
            weight = weight.transpose(0, 1).contiguous()
        names = ("scale", "shift") if isinstance(layer, nn.GroupNorm) else ("kernel", "bias")
        found |= {f"{number}.{names[0]}": weight, f"{number}.{names[1]}": bias}
    return found


def answers(network: nn.Module, state_shape: tuple[int, ...]) -> dict:
    for module in network.modules():
        if isinstance(module, nn.GroupNorm):
            nn.init.uniform_(module.weight, 0.7, 1.3)
            nn.init.uniform_(module.bias, -0.3, 0.3)
    window, target = torch.randn(2, CASES, *state_shape)
    output = network.double()(window.double())
    loss = (output - target).square().mean()
    loss.backward()
    found = {"window": window, "target": target, "output": output, "loss": loss}
    found |= {f"weight.{name}": value for name, value in tensors_of(network, False).items()}
    found |= {f"grad.{name}": value for name, value in tensors_of(network, True).items()}
    return {name: value.detach().float().numpy() for name, value in found.items()}


if __name__ == "__main__":
    # These are APEBench's counts.
    assert [sum(p.numel() for p in net.parameters()) for net in (ResNet(1, 1), unet(1, 1))] == [32943, 27193]
    torch.manual_seed(0)
    for name, network, shape in [
        ("resnet-1d", ResNet(1, 1, width=17, blocks=2), (1, 160)),
        ("resnet-2d", ResNet(2, 2, width=6, blocks=2), (2, 6, 8)),
        ("unet-1d", unet(1, 1, width=4), (1, 64)),
        ("unet-2d", unet(2, 2, width=2), (2, 12, 8)),
    ]:
        np.savez(GOLDEN / f"{name}.npz", **answers(network, shape))
