"""Rollouts of a stored network in ONNX Runtime. All steps are one graph."""

from itertools import product

import numpy as np
from onnx import TensorProto, helper

from graph_step import GraphStep
from job import Job, Variant, piece_sizes
from onnx_peer import Graph, variant

CACHE_SIZED = 5


class Onnx:
    """With `lifted`, values have a y axis of one point: only 2D convolutions get the blocked layout."""

    def __init__(self, lifted: bool) -> None:
        self.graph = Graph()
        self.y = [1] * lifted

    def constant(self, values: object) -> str:
        return self.graph.constant(values)

    def kernel(self, values: np.ndarray, transposed: bool) -> str:
        kernel = values.swapaxes(0, 1) if transposed else values
        return self.constant(kernel.reshape(*kernel.shape[:2], *self.y, -1))

    def wrap(self, x: str, before: int, after: int) -> str:
        others = [0] * (2 + len(self.y))
        return self.graph.add("Pad", x, self.constant([*others, before, *others, after]), mode="wrap")

    def reshape(self, x: str, *shape: int) -> str:
        return self.graph.add("Reshape", x, self.constant(shape))

    def convolve(self, x: str, kernel: str, bias: str, taps: int, stride: int) -> str:
        padded = self.wrap(x, taps // 2, taps // 2) if taps > 1 else x
        return self.graph.add("Conv", padded, kernel, bias, strides=[*self.y, stride])

    def convolve_transposed(self, x: str, kernel: str, bias: str) -> str:
        none = [0] * len(self.y)
        pads = [*none, 1, *none, 2]
        return self.graph.add(
            "ConvTranspose", self.wrap(x, 0, 1), kernel, bias, strides=[*self.y, 2], pads=pads
        )

    def group_norm(self, x: str, scale: str, shift: str, channels: int) -> str:
        # One fused operator, whose scale and shift spread along the points.
        scale, shift = (self.reshape(part, channels, *self.y, 1) for part in (scale, shift))
        return self.graph.add("LayerNormalization", x, scale, shift, axis=1)

    def activate(self, x: str, kind: str) -> str:
        return self.graph.add("Relu", x) if kind == "relu" else self.graph.add("Gelu", x, approximate="tanh")

    def add(self, x: str, y: str) -> str:
        return self.graph.add("Add", x, y)

    def join(self, parts: list[str]) -> str:
        return self.graph.add("Concat", *parts, axis=1)

    def along_points(self, x: str, matrix: str) -> str:
        return self.graph.add("MatMul", x, matrix)

    def mix(self, x: str, matrices: str, channels: int, modes: int) -> str:
        modes_first = self.graph.add("Transpose", self.reshape(x, 0, -1, modes), perm=[2, 0, 1])
        y = self.graph.add("Transpose", self.graph.add("MatMul", modes_first, matrices), perm=[1, 2, 0])
        return self.reshape(y, 0, channels, *self.y, 2 * modes)


def rollout_model(job: Job, shape: tuple[int, ...]) -> bytes:
    library = Onnx(len(shape) == 4)
    step, states = GraphStep(job, library), ["initial"]
    for _ in range(job.steps):
        states.append(step(states[-1]))
    inputs = [helper.make_tensor_value_info("initial", TensorProto.FLOAT, shape)]
    outputs = [helper.make_tensor_value_info(library.join(states[1:]), TensorProto.FLOAT, None)]
    body = helper.make_graph(library.graph.nodes, "rollout", inputs, outputs, library.graph.constants)
    return helper.make_model(
        body, opset_imports=[helper.make_opsetid("", 20)], ir_version=9
    ).SerializeToString()


def variants(job: Job) -> list[Variant]:
    cases = len(job.initial)
    return [
        variant(job, piece, threads, lift, rollout_model)
        for piece in piece_sizes(job, CACHE_SIZED)
        for threads, lift in product({1, job.threads} if piece == cases else [1], [False, True])
    ]
