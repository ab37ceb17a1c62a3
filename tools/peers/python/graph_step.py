"""One step of a stored 1D network, in any library that can do the few things that `Library` lists."""

from typing import Any, Protocol

import numpy as np

from job import Job

# A library's own array, or the name of one in an ONNX graph. It holds cases, channels and points or modes.
Value = Any


class Library(Protocol):
    def constant(self, values: np.ndarray) -> Value: ...

    def convolve(self, x: Value, kernel: Value, bias: Value, taps: int, stride: int) -> Value: ...

    def convolve_transposed(self, x: Value, kernel: Value, bias: Value) -> Value:
        """With three taps and a stride of 2."""

    def kernel(self, values: np.ndarray, transposed: bool) -> Value:
        """From [out, in, taps] to the layout that its convolutions take."""

    def group_norm(self, x: Value, scale: Value, shift: Value, channels: int) -> Value: ...

    def activate(self, x: Value, kind: str) -> Value: ...

    def add(self, x: Value, y: Value) -> Value: ...

    def join(self, parts: list[Value]) -> Value: ...

    def along_points(self, x: Value, matrix: Value) -> Value: ...

    def mix(self, x: Value, matrices: Value, channels: int, modes: int) -> Value:
        """A channel holds [part, mode], and the matrices are [mode, (in, part), (out, part)]."""


def waves(points: int, modes: int) -> np.ndarray:
    """[x, (part, mode)]. For so few modes, a product with this is faster than a Fourier transform."""
    angles = 2 * np.pi * np.outer(np.arange(points), np.arange(modes)) / points
    return np.concatenate([np.cos(angles), -np.sin(angles)], 1)


def constants_of(node: dict, job: Job, library: Library) -> list[Value]:
    def tensor(part: str) -> np.ndarray:
        return job.weights[f"{node['name']}.{part}"]

    points = job.initial.shape[-1]
    match node["op"]:
        case "convolution":
            kernel = library.kernel(tensor("kernel"), node.get("transposed", False))
            return [kernel, library.constant(tensor("bias"))]
        case "groupNorm":
            arrays = [tensor("scale"), tensor("shift")]
        case "toModes":
            arrays = [waves(points, node["modes"]) / points]
        case "fromModes":
            arrays = [(waves(points, node["modes"]) * np.tile([1] + [2] * (node["modes"] - 1), 2)).T]
        case "spectralMix":
            real, imaginary = np.split(tensor("kernel").T, 2)
            blocks = np.stack([np.stack([real, imaginary], -1), np.stack([-imaginary, real], -1)], 2)
            arrays = [blocks.reshape(node["modes"], -1, 2 * node["channels"])]
        case _:
            arrays = []
    return [library.constant(np.ascontiguousarray(array, np.float32)) for array in arrays]


class GraphStep:
    def __init__(self, job: Job, library: Library) -> None:
        self.library = library
        self.nodes = job.options["nodes"]
        self.constants = [constants_of(node, job, library) for node in self.nodes]
        self.lengths = {name: len(values) for name, values in job.weights.items()}

    def __call__(self, state: Value) -> Value:
        values = {"window": state}
        for node, constants in zip(self.nodes, self.constants, strict=True):
            state = self.apply(node, [values[name] for name in node["inputs"]], constants)
            if "activation" in node:
                state = self.library.activate(state, node["activation"])
            values[node["name"]] = state
        return state

    def apply(self, node: dict, inputs: list[Value], constants: list[Value]) -> Value:
        library, x, op = self.library, inputs[0], node["op"]
        if op == "convolution":
            kernel, bias = constants
            if node.get("transposed"):
                y = library.convolve_transposed(x, kernel, bias)
            else:
                y = library.convolve(x, kernel, bias, node["kernel"], node.get("stride", 1))
            return library.add(y, inputs[1]) if len(inputs) > 1 else y
        if op == "groupNorm":
            return library.group_norm(x, constants[0], constants[1], self.lengths[node["name"] + ".scale"])
        if op == "activation":
            return library.activate(x, node["kind"])
        if op == "join":
            return library.join(inputs)
        if op in ("toModes", "fromModes"):
            return library.along_points(x, constants[0])
        if op == "spectralMix":
            return library.mix(x, constants[0], node["channels"], node["modes"])
        raise ValueError(f"the peers have no operation {op}")
