"""Rollouts of a stored network in PyTorch. A y axis of one point lets channels come last."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from graph_step import GraphStep
from job import Job, Variant
from torch_peer import configure


class Torch(torch.nn.Module):
    """Constants are buffers, so that the compiler may fold and repack them."""

    def __init__(self, job: Job, channels_last: bool) -> None:
        super().__init__()
        self.layout = torch.channels_last if channels_last else torch.contiguous_format
        self.step = GraphStep(job, self)

    def forward(self, state: Tensor) -> Tensor:
        return self.step(state)

    def keep(self, tensor: Tensor) -> str:
        name = f"constant{len(self._buffers)}"
        self.register_buffer(name, tensor)
        return name

    def constant(self, values: np.ndarray) -> str:
        return self.keep(torch.tensor(values))

    def kernel(self, values: np.ndarray, transposed: bool) -> str:
        kernel = torch.tensor(values.swapaxes(0, 1) if transposed else values)[:, :, None]
        return self.keep(kernel.contiguous(memory_format=self.layout))

    def convolve(self, x: Tensor, kernel: str, bias: str, taps: int, stride: int) -> Tensor:
        if taps > 1:
            x = torch.cat([x[..., -(taps // 2) :], x, x[..., : taps // 2]], 3)
        return functional.conv2d(x, getattr(self, kernel), getattr(self, bias), (1, stride))

    def convolve_transposed(self, x: Tensor, kernel: str, bias: str) -> Tensor:
        padded = torch.cat([x, x[..., :1]], 3)
        y = functional.conv_transpose2d(padded, getattr(self, kernel), getattr(self, bias), (1, 2), (0, 1))
        return y[..., :-1]

    def group_norm(self, x: Tensor, scale: str, shift: str, channels: int) -> Tensor:
        return functional.group_norm(x, 1, getattr(self, scale), getattr(self, shift))

    def activate(self, x: Tensor, kind: str) -> Tensor:
        return x.relu() if kind == "relu" else functional.gelu(x, approximate="tanh")

    def add(self, x: Tensor, y: Tensor) -> Tensor:
        return x + y

    def join(self, parts: list[Tensor]) -> Tensor:
        return torch.cat(parts, 1)

    def along_points(self, x: Tensor, matrix: str) -> Tensor:
        return x @ getattr(self, matrix)

    def mix(self, x: Tensor, matrices: str, channels: int, modes: int) -> Tensor:
        y = x.reshape(len(x), -1, modes).permute(2, 0, 1) @ getattr(self, matrices)
        return y.permute(1, 2, 0).reshape(len(x), channels, 1, 2 * modes)


def variant(job: Job, setting: str, step: Callable, prepare: Callable[[], None]) -> Variant:
    initial = torch.tensor(job.initial)[:, :, None]

    @torch.inference_mode()
    def run() -> Tensor:
        states = [initial]
        for _ in range(job.steps):
            states.append(step(states[-1]))
        return torch.stack(states[1:], 1)

    return Variant(setting, run, lambda: {"frames": run().numpy()}, prepare)


def eager(job: Job) -> list[Variant]:
    return [
        variant(
            job,
            f"threads: {threads}" + ", no oneDNN" * (not onednn) + ", channels last" * channels_last,
            Torch(job, channels_last),
            partial(configure, threads, onednn),
        )
        for threads, onednn, channels_last in product({1, job.threads}, [True, False], [False, True])
    ]


def compiled(job: Job) -> list[Variant]:
    """Static shapes, frozen weights and a C++ wrapper."""
    torch.compiler.reset()

    def prepare() -> None:
        configure(job.threads, True)
        torch._inductor.config.freezing = True

    step = torch.compile(
        Torch(job, True).eval(), fullgraph=True, dynamic=False, options={"cpp_wrapper": True}
    )
    return [variant(job, "frozen", step, prepare)]
