"""The spectral Navier-Stokes solver of jax-cfd."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax_cfd.base import grids
from jax_cfd.spectral import equations, time_stepping

from jax_rollout import Scheme, kolmogorov_forcing, variants_of
from job import Job, Variant

BY_ORDER = {
    2: time_stepping.crank_nicolson_rk2,
    3: time_stepping.crank_nicolson_rk3,
    4: time_stepping.crank_nicolson_rk4,
}


class Step(eqx.Module):
    dt: jax.Array
    forcing: jax.Array
    order: int
    points: int
    length: float
    nu: float
    drag: float
    dealiased: bool

    def __call__(self, spectrum: jax.Array) -> jax.Array:
        grid = grids.Grid((self.points, self.points), domain=((0, self.length), (0, self.length)))
        # Only None turns its two-thirds rule off.
        flow = equations.NavierStokes2D(self.nu, grid, self.drag, self.dealiased or None)
        advection = flow.explicit_terms
        # Its axes are the reverse of ours, which turns the advection's sign. It would transform a
        # forcing of its own in every evaluation, so it is given the spectrum.
        flow.explicit_terms = lambda vorticity: self.forcing - advection(vorticity)
        return BY_ORDER[self.order](flow, self.dt)(spectrum[0])[None]


def variants(job: Job) -> list[Variant]:
    options, system = job.options, job.options["system"]
    step = Step(
        dt=jnp.asarray(options["dt"]),
        forcing=kolmogorov_forcing(job),
        order=options["order"],
        points=options["points"],
        length=system["length"],
        nu=system["nu"],
        drag=system["constants"]["drag"],
        dealiased=options["dealiased"],
    )
    return variants_of(Scheme(step, 2, options["points"]), job)
