"""A pointwise linear model in any shape. linear.ts is the same model, and shapes_test.ts says what it is.

The tests write a file that calls `build` with the options that say which shape it has.
"""

from typing import Any

import numpy as np


def build(options: dict, system: dict) -> dict:
    framework = options.get("framework", "numpy")
    if framework == "torch":
        import torch as xp
    elif framework == "jax":
        import jax.numpy as xp
    else:
        xp = np
    place = options.get("grid", "none")
    history, frames = options.get("input_frames", 1), options.get("output_frames", 1)

    def groups(text: str) -> list:
        return [axis.split("*") for axis in text.replace("channel", "time*field").split(",")]

    def reorder(array: Any, names: list, wanted: list) -> Any:
        array = array.reshape((*array.shape, *[1] * (len(wanted) - len(names))))
        names = names + [name for name in wanted if name not in names]
        return xp.moveaxis(array, tuple(names.index(name) for name in wanted), tuple(range(len(wanted))))

    def by_name(array: Any, axes: list, times: int) -> Any:
        names = [name for group in axes for name in group]
        sizes = {"case": -1, "time": times, "field": 2, "y": system["pointsY"], "x": system["points"]}
        return reorder(array.reshape([sizes[name] for name in names]), names, list(sizes))

    def step(given: Any, grid: Any = None) -> Any:
        axes = groups(options["axes"])
        if place in ("first", "last"):
            channel = next(i for i, names in enumerate(axes) if "field" in names)
            parts = (
                (slice(None, -2), slice(-2, None)) if place == "last" else (slice(2, None), slice(None, 2))
            )
            given, grid = (given[(*[slice(None)] * channel, part)] for part in parts)
            grid = by_name(grid, axes, history if ["time"] in axes else 1)
        elif place == "input":
            grid = by_name(grid, groups(options["grid_axes"]), 1)
        window = by_name(given, axes, history)
        mixed = 0.5 * xp.flip(window[:, -1], (1,)) + 0.25 * window[:, 0]
        if grid is not None:
            mixed = mixed + 0.125 * grid[:, 0]
        if framework != "jax":
            given[...] = np.nan
        new = xp.stack([mixed / (1 + frame) for frame in range(frames)], 1)
        axes = groups(options.get("output_axes", options["axes"]))
        ours = ["case", "time", "field", "y", "x"]
        names = [name for group in axes for name in group]
        new = reorder(new, ours, names + [name for name in ours if name not in names])
        sizes = dict(zip(names, new.shape, strict=False))
        return new.reshape([int(np.prod([sizes[name] for name in group])) for group in axes])

    return {"step": step, **options}
