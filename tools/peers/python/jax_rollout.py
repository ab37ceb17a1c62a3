"""Times any spectral stepper in JAX, in float32, with every frame brought back to the system's grid."""

from collections.abc import Callable
from functools import cache, partial

import equinox as eqx
import exponax as ex
import jax
import jax.numpy as jnp
import numpy as np

from job import Arrays, Job, Variant, piece_sizes, pieces_of, spread

CACHE_SIZED = {"ks": 16, "burgers1d": 8, "burgers2d": 2, "kolmogorov": 2}


class Scheme(eqx.Module):
    """Its time step is held in arrays, so that one compilation serves every time step."""

    # From one case's half spectrum to the next. Its axes are ours, and its fields are in reverse order.
    step: Callable[[jax.Array], jax.Array]
    dims: int
    points: int


def kolmogorov_forcing(job: Job) -> jax.Array:
    """The half spectrum of the forcing, which varies along y: the first of our axes."""
    points, constants = job.options["points"], job.options["system"]["constants"]
    along_y = -constants["forcing"] * np.cos(2 * np.pi * constants["mode"] * np.arange(points) / points)
    return jnp.fft.rfft2(jnp.asarray(np.outer(along_y, np.ones(points)), jnp.float32))


@cache
def interpolation(source: int, target: int) -> jax.Array:
    """[source, target]: evaluates the trigonometric interpolant, whichever grid is the finer."""
    modes = np.arange(source // 2 + 1)
    share = np.where((modes == 0) | (2 * modes == source), 1, 2) / source
    waves = share[:, None] * np.exp(2j * np.pi * np.outer(modes, np.arange(target) / target))
    return jnp.asarray((np.fft.rfft(np.eye(source)) @ waves).real, jnp.float32)


@partial(jax.jit, static_argnums=1)
def start(initial: jax.Array, points: int) -> jax.Array:
    # exponax pairs field 0 with the first axis, and we pair it with the last.
    return jax.vmap(lambda u: ex.fft(ex.map_between_resolutions(u[::-1], points)))(initial)


@eqx.filter_jit
def advance(
    scheme: Scheme, spectra: jax.Array, substeps: jax.Array, stride: int, frames: int, to_grid: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Stays in Fourier space. A frame takes `substeps` steps, or a step spans `stride` frames."""
    step = jax.vmap(scheme.step)

    def physical(spectra: jax.Array) -> jax.Array:
        return ex.ifft(spectra, num_spatial_dims=scheme.dims, num_points=scheme.points)[:, ::-1]

    def frame(spectra: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        spectra = jax.lax.fori_loop(0, substeps, lambda _, v: step(v), spectra)
        return spectra, physical(spectra)

    last, states = jax.lax.scan(frame, spectra, length=frames // stride)
    if stride > 1:
        before = jnp.concatenate([physical(spectra)[None], states[:-1]])
        between = [before + (states - before) * (i + 1) / stride for i in range(stride)]
        states = jnp.stack(between, 1).reshape(frames, *states.shape[1:])
    if to_grid.shape[0] != to_grid.shape[1]:
        for _ in range(scheme.dims):
            states = jnp.tensordot(states, to_grid, ([3], [0]))
    return last, states


def variants_of(scheme: Scheme, job: Job) -> list[Variant]:
    options, system = job.options, job.options["system"]
    substeps = jnp.asarray(max(1, round(system["dt"] / options["dt"])))
    stride, block = max(1, round(options["dt"] / system["dt"])), options["block"]
    to_grid = interpolation(options["points"], system["points"])

    def roll(initial: np.ndarray, steps: int, keep: bool) -> list[jax.Array]:
        spectra, kept = start(initial, options["points"]), []
        for _ in range(steps // block):
            spectra, states = advance(scheme, spectra, substeps, stride, block, to_grid)
            kept += [states] * keep
        spectra.block_until_ready()
        return kept

    def variant(size: int) -> Variant:
        pieces, scored = pieces_of(job.initial, size), options["scoredCases"]

        def outputs() -> Arrays:
            needed = pieces[: -(-scored // size)]
            blocks = spread(partial(roll, steps=options["scoredSteps"], keep=True), needed, job.threads)
            frames = np.concatenate(
                [np.concatenate([np.asarray(b)[:, :scored] for b in p]) for p in blocks], 1
            )
            return {"frames": frames[:, :scored].swapaxes(0, 1)}

        run = partial(spread, partial(roll, steps=job.steps, keep=False), pieces, job.threads)
        return Variant(f"pieces of {size}", run, outputs)

    sizes = piece_sizes(job, CACHE_SIZED[job.system]) if options["split"] else [len(job.initial)]
    return [variant(size) for size in sizes]
