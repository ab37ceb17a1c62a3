"""An exponax stepper, in JAX, as a contender for ks, burgers1d or burgers2d.

A network from APEBench is the same kind of object, so it can take the stepper's place.
"""

import exponax as ex

SUBSTEPS = 4


def load(system: dict) -> dict:
    grid = (system["dims"], system["length"], system["points"])
    dt = system["dt"] / SUBSTEPS
    if system["name"] == "ks":
        stepper = ex.stepper.KuramotoSivashinskyConservative(*grid, dt, order=4)
    elif system["name"].startswith("burgers"):
        stepper = ex.stepper.Burgers(*grid, dt, diffusivity=system["nu"], order=4)
    else:
        raise ValueError(f"this example has no stepper for {system['name']}")
    # exponax steps one case at a time, and has x before y.
    return {"step": ex.RepeatedStepper(stepper, SUBSTEPS), "axes": "field,x,y"}
