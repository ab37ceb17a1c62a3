"""Rollouts of a stored network in JAX, as one compiled scan. Channels come last, which suits XLA."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from graph_step import GraphStep
from job import Job, Variant, piece_sizes, pieces_of, spread

CACHE_SIZED = 5
LAYOUT = ("NWC", "WIO", "NWC")


class Jax:
    def constant(self, values: np.ndarray) -> Array:
        return jnp.asarray(values)

    def kernel(self, values: np.ndarray, transposed: bool) -> Array:
        return jnp.asarray(values.T)

    def convolve(self, x: Array, kernel: Array, bias: Array, taps: int, stride: int) -> Array:
        if taps == 1:
            return x @ kernel[0] + bias
        padded = jnp.concatenate([x[:, -(taps // 2) :], x, x[:, : taps // 2]], 1)
        return (
            jax.lax.conv_general_dilated(padded, kernel, [stride], "VALID", dimension_numbers=LAYOUT) + bias
        )

    def convolve_transposed(self, x: Array, kernel: Array, bias: Array) -> Array:
        even, odd = x @ kernel[1], x @ kernel[2] + jnp.roll(x, -1, 1) @ kernel[0]
        return jnp.stack([even, odd], 2).reshape(len(x), -1, len(bias)) + bias

    def group_norm(self, x: Array, scale: Array, shift: Array, channels: int) -> Array:
        centred = x - x.mean((1, 2), keepdims=True)
        return centred * jax.lax.rsqrt((centred**2).mean((1, 2), keepdims=True) + 1e-5) * scale + shift

    def activate(self, x: Array, kind: str) -> Array:
        return getattr(jax.nn, kind)(x)

    def add(self, x: Array, y: Array) -> Array:
        return x + y

    def join(self, parts: list[Array]) -> Array:
        return jnp.concatenate(parts, 2)

    def along_points(self, x: Array, matrix: Array) -> Array:
        return jnp.einsum("nxc,xm->nmc", x, matrix)

    def mix(self, x: Array, matrices: Array, channels: int, modes: int) -> Array:
        blocks = matrices.reshape(modes, -1, 2, channels, 2)
        y = jnp.einsum("npmi,mipoq->nqmo", x.reshape(len(x), 2, modes, -1), blocks)
        return y.reshape(len(x), 2 * modes, channels)


def variants(job: Job) -> list[Variant]:
    step = GraphStep(job, Jax())

    @jax.jit
    def roll(initial: Array) -> Array:
        return jax.lax.scan(lambda u, _: (step(u),) * 2, initial, length=job.steps)[1]

    def variant(size: int) -> Variant:
        pieces = [jnp.asarray(piece.swapaxes(1, 2)) for piece in pieces_of(job.initial, size)]

        def run() -> list[Array]:
            return spread(lambda piece: roll(piece).block_until_ready(), pieces, job.threads)

        return Variant(
            f"pieces of {size}", run, lambda: {"frames": np.concatenate(run(), 1).transpose(1, 0, 3, 2)}
        )

    return [variant(size) for size in piece_sizes(job, CACHE_SIZED)]
