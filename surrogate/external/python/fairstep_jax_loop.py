"""The rollout loop for JAX models."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from fairstep_loops import Arranging, Feeder, Loop, carrier_of

# JAX compiles a loop for each number of calls, so a rollout is put together from these.
SCAN_LENGTHS = (100, 10, 1)
# A scan may take this many times as long as its first call suggests, before the limit for a step begins.
SLOWEST_SCAN = 10


class JaxFeeder(Feeder):
    """JAX arrays cannot be written into, so its loop is a compiled scan over a window on the device."""

    def __init__(self, step: Any, plan: dict, framework: Any, channel: Any) -> None:
        super().__init__(step, plan, framework, channel)
        self.jax = framework.jax
        self.scans: dict[tuple[int, int], Any] = {}
        self.call_seconds: dict[int, float] = {}
        self.can_compile = True

    def call(self, window: Any) -> Any:
        jnp, grid, cases = self.jax.numpy, self.grid, window.shape[1]
        arranging = Arranging(self.plan, "input", self.plan["history"], cases)
        states = (
            window.transpose(arranging.to_model).reshape(arranging.merged).astype(self.framework.precision)
        )
        grids = []
        if grid:
            coordinates = jnp.asarray(self.grid_values, self.framework.precision)
            for_each_case = jnp.broadcast_to(coordinates, (cases, *grid["shape"]))
            if grid["place"] != "input":
                parts = [states, for_each_case] if grid["place"] == "last" else [for_each_case, states]
                states = jnp.concatenate(parts, grid["axis"] + 1)
            elif grid["hasCaseAxis"]:
                grids = [for_each_case if self.plan["hasCaseAxis"] else for_each_case[:1]]
            else:
                grids = [coordinates]
        if self.plan["hasCaseAxis"]:
            return self.step(states, *grids)
        if self.can_compile:
            return self.jax.vmap(lambda case: self.step(case, *grids))(states)
        return jnp.stack([self.step(case, *grids) for case in states])

    def probe(self, window: Any) -> Any:
        window = self.framework.to_device(window)
        self.check_compiles(window.shape[1])
        return self.jax.jit(self.call)(window) if self.can_compile else self.call(window)

    def blank_window(self, cases: int) -> Any:
        shape = (self.plan["history"], cases, *self.plan["stateShape"])
        return self.framework.to_device(np.zeros(shape, carrier_of(self.plan)))

    def check_compiles(self, cases: int) -> None:
        errors = self.jax.errors
        try:
            self.jax.eval_shape(self.call, self.blank_window(cases))
        except (errors.JAXTypeError, errors.JAXIndexError) as error:
            self.can_compile = False
            self.remarks = [f"JAX cannot compile it ({type(error).__name__}), so it is called step by step"]

    def one_call(self, window: Any, _: None = None) -> tuple[Any, Any]:
        jnp = self.jax.numpy
        arranging = Arranging(self.plan, "output", self.plan["outputFrames"], window.shape[1])
        frames = self.next_frames(jnp.asarray(self.call(window)), window, arranging).astype(window.dtype)
        return jnp.concatenate([window, frames])[-self.plan["history"] :], frames

    def lengths(self, loop: Loop, calls: int) -> list[int]:
        """The scans that make up `calls` calls. The usual request, all that a loop holds, takes one."""
        most_calls = -(-loop.most_frames // loop.frames_a_call)
        lengths = []
        for length in (most_calls, *SCAN_LENGTHS) if self.can_compile else (1,):
            lengths += [length] * (calls // length)
            calls %= length
        return lengths

    def prepare(self, loop: Loop, calls: int) -> None:
        if not self.scans:
            self.channel.allow_set_up()
            self.check_compiles(loop.cases)
        for length in {1, *self.lengths(loop, calls)}:
            if (loop.cases, length) not in self.scans:
                self.channel.allow_set_up()
                scan = self.compile_scan(loop.cases, length) if self.can_compile else self.one_call
                self.scans[loop.cases, length] = scan
        if loop.cases not in self.call_seconds:
            window = self.framework.to_device(loop.frames[: self.plan["history"]])
            started = time.perf_counter()
            self.jax.block_until_ready(self.scans[loop.cases, 1](window))
            self.call_seconds[loop.cases] = time.perf_counter() - started

    def compile_scan(self, cases: int, length: int) -> Any:
        def scan(window: Any) -> Any:
            return self.jax.lax.scan(self.one_call, window, None, length)

        return self.jax.jit(scan).lower(self.blank_window(cases)).compile()

    def extend(self, loop: Loop, calls: int) -> None:
        self.prepare(loop, calls)
        frames, filled = loop.frames, loop.filled
        # A scan gives no sign of life until it ends.
        longest_seconds = SLOWEST_SCAN * calls * self.call_seconds[loop.cases]
        if longest_seconds > 1:
            self.channel.send(allowance=1, plusSeconds=longest_seconds)
        window = self.framework.to_device(frames[filled - self.plan["history"] : filled])
        # All the scans are queued before any is waited for, so the device is never idle between them.
        queued = []
        for length in self.lengths(loop, calls):
            window, new = self.scans[loop.cases, length](window)
            queued.append(new)
            if not self.can_compile:
                self.channel.show_life()
        for new in queued:
            on_host = np.asarray(new).reshape(-1, *frames.shape[1:])
            frames[filled : filled + len(on_host)] = on_host
            filled += len(on_host)
        self.channel.show_life()
