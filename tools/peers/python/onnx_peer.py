"""Rollouts in ONNX Runtime. All steps are one graph, so Python is entered once a rollout."""

from collections.abc import Callable
from itertools import product

import numpy as np
import onnxruntime as ort
from onnx import TensorProto, helper, numpy_helper

from denseed import SYSTEMS
from job import Job, Variant, piece_sizes, pieces_of, spread

CACHE_SIZED = {"ks": 32, "burgers1d": 4, "burgers2d": 1}


class Graph:
    def __init__(self) -> None:
        self.nodes: list = []
        self.constants: list = []

    def constant(self, values: object) -> str:
        name = f"c{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(values), name))
        return name

    def add(self, operator: str, *inputs: str, **attributes: object) -> str:
        name = f"n{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, inputs, [name], **attributes))
        return name


def rollout_model(job: Job, shape: tuple[int, ...]) -> bytes:
    """`shape` may give a 1D system a y axis of one point: only 2D convolutions get the blocked layout."""
    system, graph = SYSTEMS[job.system], Graph()
    lifted = [1] * (len(shape) - 2 - system.dims)
    weights = {
        name: graph.constant(np.expand_dims(w, 2) if lifted and name.endswith("kernel") else w)
        for name, w in job.weights.items()
    }

    def forward(x: str) -> str:
        for i, layer in enumerate(system.layers):
            y, reach = x, layer.kernel // 2
            if layer.norm:
                norm = (weights[f"{i}.{part}"] for part in ("scale", "shift", "mean", "var"))
                y = graph.add("Relu", graph.add("BatchNormalization", y, *norm))
            if layer.upsample:
                scales = graph.constant(np.array([1, 1, *lifted, *[2] * system.dims], np.float32))
                nearest = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
                y = graph.add("Resize", y, "", scales, **nearest)
            if reach:
                pads = graph.constant(([0] * (2 + len(lifted)) + [reach] * system.dims) * 2)
                y = graph.add("Pad", y, pads, mode="wrap")
            y = graph.add("Conv", y, weights[f"{i}.kernel"], strides=lifted + [layer.stride] * system.dims)
            x = graph.add("Concat", x, y, axis=1) if layer.append else y
        return x

    states = ["initial"] * system.history
    for _ in range(job.steps):
        states.append(forward(graph.add("Concat", *states[-system.history :], axis=1)))
    frames = graph.add("Concat", *states[system.history :], axis=1)
    inputs = [helper.make_tensor_value_info("initial", TensorProto.FLOAT, shape)]
    outputs = [helper.make_tensor_value_info(frames, TensorProto.FLOAT, None)]
    body = helper.make_graph(graph.nodes, "rollout", inputs, outputs, graph.constants)
    return helper.make_model(
        body, opset_imports=[helper.make_opsetid("", 19)], ir_version=9
    ).SerializeToString()


def variant(job: Job, piece: int, threads: int, lift: bool, model: Callable = rollout_model) -> Variant:
    pieces = pieces_of(job.initial[:, :, None] if lift else job.initial, piece)
    options = ort.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads, 3
    options.add_session_config_entry("session.set_denormal_as_zero", "1")
    # Threads spin during a run, which is fastest, and stop when it ends.
    options.add_session_config_entry("session.force_spinning_stop", "1")
    session = ort.InferenceSession(model(job, pieces[0].shape), options, ["CPUExecutionProvider"])

    def run() -> list[np.ndarray]:
        return spread(lambda initial: session.run(None, {"initial": initial})[0], pieces, job.threads)

    setting = f"pieces of {piece} side by side" if len(pieces) > 1 else f"threads: {threads}"
    return Variant(setting + ", as 2D" * lift, run, lambda: {"frames": np.concatenate(run())})


def variants(job: Job) -> list[Variant]:
    cases = len(job.initial)
    return [
        variant(job, piece, threads, lift)
        for piece in piece_sizes(job, CACHE_SIZED[job.system])
        for threads, lift in product(
            {1, job.threads} if cases == 1 else [job.threads if piece == cases else 1],
            [False, True] if SYSTEMS[job.system].dims == 1 else [False],
        )
    ]
