"""A model of adjustable cost in each framework, and the loop that its user would write for it.

As a script it times that loop: a line of JSON in, and the seconds out. As a model it takes its
framework and its layers from the environment.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

FRAMEWORK = os.environ["BRIDGE_FRAMEWORK"]
WIDTH = 32


def make_step(layers: int) -> Callable:
    """Dense layers along stretches of the last axis. They are orthogonal, so the state stays bounded."""
    matrix = np.linalg.qr(np.random.default_rng(0).normal(size=(WIDTH, WIDTH)))[0].astype(np.float32)
    weights: Any = matrix
    sine: Any = np.sin
    if FRAMEWORK == "torch":
        import torch

        weights, sine = torch.from_numpy(matrix), torch.sin
    if FRAMEWORK == "jax":
        import jax

        def layer(_: int, values: Any) -> Any:
            return jax.numpy.sin(values @ matrix)

        return lambda state: jax.lax.fori_loop(0, layers, layer, state.reshape(-1, WIDTH)).reshape(
            state.shape
        )

    def step(state: Any) -> Any:
        values = state.reshape(-1, WIDTH)
        for _ in range(layers):
            values = sine(values @ weights)
        return values.reshape(state.shape)

    return step


def load(_system: dict) -> dict:
    step = make_step(int(os.environ["BRIDGE_LAYERS"]))
    return {"step": step, "framework": FRAMEWORK, "precision": "float32", "axes": "case,field,y,x"}


def own_rollout(step: Callable, steps: int) -> Callable[[np.ndarray], np.ndarray]:
    """From initial states on the host to all the frames on the host."""
    if FRAMEWORK == "jax":
        import jax

        scan = jax.jit(lambda state: jax.lax.scan(lambda old, _: (step(old),) * 2, state, None, steps)[1])
        return lambda initial: np.asarray(scan(initial))

    def frames_from(state: Any) -> list:
        return [state := step(state) for _ in range(steps)]

    if FRAMEWORK == "torch":
        import torch

        return torch.no_grad()(lambda initial: torch.stack(frames_from(torch.from_numpy(initial))).numpy())
    return lambda initial: np.stack(frames_from(initial))


if __name__ == "__main__":
    os.setpgid(0, 0)
    rollouts: dict[str, Callable] = {}
    for line in sys.stdin:
        request = json.loads(line)
        initial = np.full(request["shape"], 0.5, np.float32)
        if line not in rollouts:
            rollouts[line] = own_rollout(make_step(request["layers"]), request["steps"])
            rollouts[line](initial)
        started = time.perf_counter()
        rollouts[line](initial)
        print(time.perf_counter() - started, flush=True)
