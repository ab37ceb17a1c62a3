"""The solvers of exponax."""

import equinox as eqx
import exponax as ex
import jax.numpy as jnp

from jax_rollout import Scheme, kolmogorov_forcing, variants_of
from job import Job, Variant


def stepper_for(job: Job) -> ex.BaseStepper:
    options, system = job.options, job.options["system"]
    grid = (system["dims"], system["length"], options["points"], options["dt"])
    scheme = {"order": options["order"], "dealiasing_fraction": 2 / 3 if options["dealiased"] else 1}
    if job.system == "ks":
        return ex.stepper.KuramotoSivashinskyConservative(*grid, single_channel=True, **scheme)
    if job.system == "kolmogorov":
        drag = -system["constants"]["drag"]
        flow = ex.stepper.KolmogorovFlowVorticity(*grid, diffusivity=system["nu"], drag=drag, **scheme)
        # Its axes and its vorticity's sign are both the reverse of ours. That cancels, except in the forcing.
        forcing = kolmogorov_forcing(job)[None]
        return eqx.tree_at(lambda stepper: stepper._integrator._nonlinear_fun.injection, flow, forcing)
    # The flux form saves a transform, but is the same equation only in 1D.
    flux = system["dims"] == 1
    return ex.stepper.Burgers(
        *grid, diffusivity=system["nu"], single_channel=flux, conservative=flux, **scheme
    )


def variants(job: Job) -> list[Variant]:
    options = job.options
    # Python numbers are compiled in; as an array, the integrator's unused copy of the time step is not.
    integrator = eqx.tree_at(lambda i: i.dt, stepper_for(job)._integrator, jnp.asarray(options["dt"]))
    return variants_of(Scheme(integrator.step_fourier, options["system"]["dims"], options["points"]), job)
