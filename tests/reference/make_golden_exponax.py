"""Writes tests/golden/exponax-solutions.npz. Needs exponax 0.2 and SciPy.

Each entry is [frame, field, (y,) x] and holds two frames: a state, and the solution some frames later.
KdV is left to a closed form. exponax keeps only the real part of ETDRK4's weights, so under dispersion it
converges slowly.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import exponax
import jax
import numpy as np
from numpy.typing import NDArray
from scipy import signal

jax.config.update("jax_enable_x64", True)

Array = NDArray[Any]
GOLDEN = Path(__file__).parent.parent / "golden"
RANDOM = np.random.default_rng(0)


def regrid(state: Array, points: int) -> Array:
    for axis in range(1, state.ndim):
        state = signal.resample(state, points, axis=axis)
    return state


def waves(dims: int, points: int, highest: int) -> Array:
    """One field of random waves up to a mode, with a largest value of 1."""
    field = regrid(RANDOM.standard_normal((1,) + (2 * highest + 1,) * dims), points)
    return field / np.abs(field).max()


def solve(
    stepper: Callable[..., Any],
    state: Array,
    length: float,
    time: float,
    finer: int,
    steps: int,
    **terms: Any,
) -> Array:
    """Runs exponax's ETDRK4 on a grid that is `finer` times as fine. Its arrays have x first."""
    start = state.astype(np.float32)
    dims, points = start.ndim - 1, start.shape[-1] * finer
    step = stepper(dims, length, points, time / steps, order=4, **terms)
    end = exponax.repeat(step, steps)(regrid(start.astype(np.float64), points).swapaxes(1, -1))
    sampled = np.asarray(end).swapaxes(1, -1)[(slice(None),) + (slice(None, None, finer),) * dims]
    return np.stack([start, sampled]).astype(np.float32)


def main() -> None:
    reaction = exponax.stepper.reaction
    cover = waves(2, 64, 3) ** 2
    flow = np.load(GOLDEN / "kolmogorov-solution.npz")["u"][0, 0]
    solutions = {
        "gray-scott": solve(
            reaction.GrayScott, np.concatenate([1 - 0.6 * cover, 0.35 * cover]), 1, 200, 6, 400,
            diffusivity_1=2e-5, diffusivity_2=1e-5, feed_rate=0.04, kill_rate=0.06,
        ),
        "swift-hohenberg": solve(
            reaction.SwiftHohenberg, waves(2, 48, 6), 10 * np.pi, 4, 4, 400,
            reactivity=0.7, critical_number=1, polynomial_coefficients=(0, 0, 1, -1),
        ),
        "allen-cahn": solve(
            reaction.AllenCahn, waves(1, 512, 4), 2, 1, 8, 1000,
            diffusivity=1e-4, first_order_coefficient=5, third_order_coefficient=-5,
        ),
        # exponax's vorticity has the opposite sign to ours.
        "kolmogorov": -solve(
            exponax.stepper.KolmogorovFlowVorticity, -flow, 2 * np.pi, 0.5, 6, 100,
            diffusivity=1e-3, drag=-0.1, injection_mode=4, injection_scale=-1,
        ),
    }  # fmt: skip
    np.savez_compressed(GOLDEN / "exponax-solutions.npz", allow_pickle=False, **solutions)


if __name__ == "__main__":
    main()
