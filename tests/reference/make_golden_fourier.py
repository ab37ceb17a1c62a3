"""Outputs and gradients of `fno` and `mlp`, from PyTorch's own Fourier transforms and autograd in float64.

    python make_golden_fourier.py ../golden

Every array is stored under "<case>/<key>". The loss is the mean squared misfit, summed over two steps.
"""

import math
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import gelu

CASES, STEPS, AMPLITUDE = 3, 2, 3.0


class Weights(dict[str, Tensor]):
    """Draws each tensor when it is first asked for. Its values are exact in float32."""

    def of(self, name: str, *shape: int) -> Tensor:
        if name not in self:
            self[name] = (0.8 * torch.rand(shape) - 0.4).double().requires_grad_()
        return self[name]

    def affine(self, node: int, x: Tensor, outputs: int) -> Tensor:
        """Along the channel axis."""
        y = x.movedim(1, -1) @ self.of(f"{node}.kernel", outputs, x.shape[1]).T + self.of(
            f"{node}.bias", outputs
        )
        return y.movedim(-1, 1)


Step = Callable[[Weights, Tensor], Tensor]


def to_modes(u: Tensor, modes: int, waves_y: list[int]) -> Tensor:
    """From [case, channel, y, x]. A 1D grid has one row."""
    return torch.fft.rfft2(u, norm="forward")[:, :, waves_y, :modes]


def from_modes(c: Tensor, waves_y: list[int], rows: int, points: int) -> Tensor:
    spectrum = c.new_zeros(*c.shape[:2], rows, points // 2 + 1)
    spectrum[:, :, waves_y, : c.shape[3]] = c
    return torch.fft.irfft2(spectrum, (rows, points), norm="forward")


def waves_below(modes: int, rows: int) -> list[int]:
    return [*range(modes), *range(1 - modes, 0)] if rows > 1 else [0]


def fno(width: int, blocks: int, modes: int) -> Step:
    def step(weights: Weights, u: Tensor) -> Tensor:
        rows, points = u.shape[2:]
        waves_y = [*range(modes), *range(-modes, 0)] if rows > 1 else [0]
        x = weights.affine(0, u, width)
        for block in range(blocks):
            kernel = weights.of(f"{2 * block + 1}.kernel", width, width, 2, len(waves_y), modes)
            mixed = torch.einsum(
                "oiyx,niyx->noyx", torch.complex(*kernel.unbind(2)), to_modes(x, modes, waves_y)
            )
            x = from_modes(mixed, waves_y, rows, points) + weights.affine(2 * block + 2, x, width)
            x = gelu(x, approximate="tanh")
        return weights.affine(2 * blocks + 1, x, u.shape[1])

    return step


def moved(c: Tensor, waves_y: list[int], distance: Tensor) -> Tensor:
    """The modes of a field on the unit square that has moved by `distance`, which is [case, (x, y)]."""
    kx, ky = torch.arange(c.shape[3]), torch.tensor(waves_y)[:, None]
    along = distance[:, :, None, None, None]
    turns = kx * along[:, 0] + (ky * along[:, 1] if len(waves_y) > 1 else 0)
    return c * torch.exp(-2j * math.pi * turns)


def mlp(width: int, layers: int, modes: int, inputs: int, dt: float) -> Step:
    """For Burgers' equation, whose fields are the velocity. The learned shift is written for 1D."""

    def step(weights: Weights, u: Tensor) -> Tensor:
        fields, rows, points = u.shape[1:]
        read, given = waves_below(inputs, rows), waves_below(modes, rows)
        mean = u.mean((2, 3), keepdim=True)
        c = to_modes(u - mean, inputs, read)
        longest = torch.stack([c[:, 0, 0, 1], c[:, 0, 1, 0]] if rows > 1 else [c[:, 0, 0, 1]], 1)
        place = -torch.angle(longest) / (2 * math.pi)
        c = moved(c, read, -place)
        entered = torch.stack([c.real, c.imag], 2).flatten(1)

        x = entered
        for layer in range(layers):
            gain = math.sqrt(4 * len(read) * inputs) / (AMPLITUDE / 3) if layer == 0 else 1
            x = gelu(gain * weights.affine(layer, x, width), approximate="tanh")
        if inputs != modes:
            shift = weights.affine(layers, x, 1)
            place = place - 0.3 * shift
        x = weights.affine(layers + (inputs != modes), x, fields * 2 * len(given) * modes)
        x = x * AMPLITUDE / 3 / math.sqrt(4 * len(given) * modes) + (entered if inputs == modes else 0)

        c = torch.complex(*x.reshape(len(u), fields, 2, len(given), modes).unbind(2))
        moving = from_modes(moved(c, given, place + dt * mean[:, :, 0, 0]), given, rows, points)
        return moving + mean + (1e-3 * shift[:, :, None, None] if inputs != modes else 0)

    return step


def coarse_and_moving(inner: Step, grid: int, dt: float) -> Step:
    def step(weights: Weights, u: Tensor) -> Tensor:
        rows, points = u.shape[2:]
        waves_y = waves_below(grid // 2, rows)
        mean = u.mean((2, 3), keepdim=True)
        coarse = from_modes(to_modes(u - mean, grid // 2, waves_y), waves_y, grid if rows > 1 else 1, grid)
        c = to_modes(inner(weights, coarse), grid // 2, waves_y)
        return from_modes(moved(c, waves_y, dt * mean[:, :, 0, 0]), waves_y, rows, points) + mean

    return step


def golden(step: Step, fields: int, rows: int, points: int) -> dict[str, Tensor]:
    weights = Weights()
    window = torch.randn(CASES, fields, rows, points).double()
    targets = torch.randn(CASES, STEPS, fields, rows, points).double()
    path = [window]
    for _ in range(STEPS):
        path.append(step(weights, path[-1]))
    output = torch.stack(path[1:], 1)
    loss = STEPS * (output - targets).square().mean()
    gradients = torch.autograd.grad(loss, list(weights.values()))
    arrays = {"window": window, "targets": targets, "output": output, "loss": loss.reshape(1)}
    for (name, values), gradient in zip(weights.items(), gradients, strict=True):
        arrays |= {f"weight.{name}": values, f"grad.{name}": gradient}
    return arrays


if __name__ == "__main__":
    torch.manual_seed(0)
    cases = {
        "fno1d": golden(fno(5, 2, 6), 1, 1, 32),
        "fno2d": golden(fno(3, 2, 2), 2, 12, 12),
        "mlp1d": golden(mlp(11, 2, 9, 4, 0.7), 1, 1, 32),
        "mlp2d": golden(mlp(6, 1, 3, 3, 0.7), 2, 12, 12),
        "coarse2d": golden(coarse_and_moving(fno(3, 1, 2), 8, 0.7), 2, 12, 12),
    }
    flat = {
        f"{case}/{key}": v.detach().float().numpy()
        for case, arrays in cases.items()
        for key, v in arrays.items()
    }
    np.savez(Path(sys.argv[1]) / "fourier-networks.npz", allow_pickle=False, **flat)
