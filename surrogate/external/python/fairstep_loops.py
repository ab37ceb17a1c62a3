"""The rollout loop for Python models. ../host/stepping_loop.ts is the same loop for TypeScript and ONNX.

Frames are `[frame, case, ...stateShape]`, and a plan is a `StepPlan` of ../protocol.ts.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from fairstep_frameworks import Misfit, NumPy

# JAX compiles a loop for each number of calls, so a rollout is put together from these.
SCAN_LENGTHS = (100, 10, 1)
SET_UP_ALLOWANCE = 5
SIGN_OF_LIFE_SECONDS = 0.1
# A scan may take this many times as long as its first call suggests, before the limit for a step begins.
SLOWEST_SCAN = 10


def carrier_of(plan: dict) -> np.dtype:
    return np.dtype("float64" if plan["precision"] == "float64" else "float32")


class Arranging:
    """The transposes and shapes between frames and one of the model's arrays."""

    def __init__(self, plan: dict, side: str, frames: int, cases: int) -> None:
        sizes = (frames, cases, *plan["stateShape"])
        # The plan's order is for one case. The case axis is the frames' second, and the model's first.
        self.to_model = [1] + [axis + 1 if axis else 0 for axis in plan[side]["order"]]
        self.from_model = [self.to_model.index(axis) for axis in range(len(sizes))]
        self.unmerged = tuple(sizes[axis] for axis in self.to_model)
        self.merged = (cases, *plan[side]["shape"])


class Feeder:
    """Calls a NumPy or PyTorch model on its own output. The model gets copies, so it may work in place."""

    def __init__(self, step: Any, plan: dict, framework: Any, channel: Any) -> None:
        self.step = step
        self.plan = plan
        self.framework = framework
        self.channel = channel
        self.remarks: list[str] = []
        # The batch sizes on which the model has done its compiling.
        self.warm_cases: set[int] = set()
        self.cases = 0
        self.grid = plan.get("grid")
        self.grid_values = self.constant(self.grid["values"], self.grid["shape"]) if self.grid else None
        rescale = plan.get("rescale")
        self.rescale = rescale and [
            self.constant(rescale[key], plan["stateShape"]) for key in ("scale", "shift")
        ]

    def constant(self, values: list[float], shape: list[int]) -> Any:
        return self.framework.from_host(np.array(values, carrier_of(self.plan)).reshape(shape))

    def prepare(self, loop: Loop, calls: int) -> None:
        """Compiles what `extend` needs for this many calls."""

    def make_room(self, cases: int) -> None:
        """Allocates the model's inputs, and the views through which they are filled."""
        framework, grid = self.framework, self.grid
        arranging = Arranging(self.plan, "input", self.plan["history"], cases)
        shape = list(arranging.merged)
        if grid and grid["place"] != "input":
            axis = grid["axis"] + 1
            channels, extra = shape[axis], grid["shape"][axis - 1]
            shape[axis] += extra
            self.inputs = [framework.empty(tuple(shape), framework.precision)]
            is_last = grid["place"] == "last"
            before = (slice(None),) * axis
            states = self.inputs[0][(*before, slice(0, channels) if is_last else slice(extra, None))]
            self.grid_view = self.inputs[0][(*before, slice(channels, None) if is_last else slice(0, extra))]
        else:
            states = framework.empty(tuple(shape), framework.precision)
            self.inputs = [states]
            if grid:
                grid_shape = (cases, *grid["shape"]) if grid["hasCaseAxis"] else tuple(grid["shape"])
                self.grid_view = framework.empty(grid_shape, framework.precision)
                self.inputs.append(self.grid_view)
        # Splitting an axis never copies, so this is a view too.
        self.window_view = framework.transpose(states.reshape(arranging.unmerged), arranging.from_model)
        self.cases = cases

    def call(self, window: Any) -> Any:
        if window.shape[1] != self.cases:
            self.make_room(window.shape[1])
        self.framework.copy(self.window_view, window)
        if self.grid:
            self.framework.copy(self.grid_view, self.grid_values)
        if self.plan["hasCaseAxis"]:
            return self.step(*self.inputs)
        states, *grids = self.inputs
        if grids and self.grid and self.grid["hasCaseAxis"]:
            grids = [grids[0][:1]]
        # Each answer is copied at once, since the model may reuse its array.
        return self.framework.stack([self.framework.adopt(self.step(case, *grids)) * 1 for case in states])

    def probe(self, window: Any) -> Any:
        answer = self.call(window)
        return np.array(answer) if isinstance(answer, list) else answer

    def unmerge(self, answer: Any, arranging: Arranging) -> Any:
        try:
            return answer.reshape(arranging.unmerged)
        except (ValueError, RuntimeError, TypeError):
            shapes = f"{list(answer.shape)} where {list(arranging.merged)} was due"
            raise Misfit(f"its step gave {shapes}. Keep to one shape") from None

    def next_frames(self, answer: Any, window: Any, arranging: Arranging) -> Any:
        frames = self.framework.transpose(self.unmerge(answer, arranging), arranging.from_model)
        if self.rescale:
            frames = frames * self.rescale[0] + self.rescale[1]
        return window[-1:] + frames if self.plan["increment"] else frames

    def extend(self, loop: Loop, calls: int) -> None:
        """Writes the frames of `calls` calls after those that the loop has."""
        frames, views = loop.frames, loop.views
        history, count = self.plan["history"], self.plan["outputFrames"]
        arranging = Arranging(self.plan, "output", count, loop.cases)
        adopt, copy, show_life = self.framework.adopt, self.framework.copy, self.channel.show_life
        gives_states = not self.rescale and not self.plan["increment"]
        with self.framework.inference():
            for end in range(loop.filled, loop.filled + calls * count, count):
                if end not in views:
                    new = frames[end : end + count]
                    as_answered = self.framework.transpose(new, arranging.to_model)
                    views[end] = (frames[end - history : end], as_answered if gives_states else new)
                window, target = views[end]
                answer = adopt(self.call(window))
                if gives_states:
                    copy(target, self.unmerge(answer, arranging))
                else:
                    copy(target, self.next_frames(answer, window, arranging))
                show_life()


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
            self.channel.allow(SET_UP_ALLOWANCE)
            self.check_compiles(loop.cases)
        for length in {1, *self.lengths(loop, calls)}:
            if (loop.cases, length) not in self.scans:
                self.channel.allow(SET_UP_ALLOWANCE)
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
        expected_seconds = calls * self.call_seconds[loop.cases]
        if expected_seconds > SIGN_OF_LIFE_SECONDS:
            self.channel.send(allowance=1, plusSeconds=SLOWEST_SCAN * expected_seconds)
        window = self.framework.to_device(frames[filled - self.plan["history"] : filled])
        # All the scans are queued before any is waited for, so the device is never idle between them.
        queued = []
        for length in self.lengths(loop, calls):
            window, new = self.scans[loop.cases, length](window)
            queued.append(new)
            if not self.can_compile:
                self.channel.allow(1)
        for new in queued:
            on_host = np.asarray(new).reshape(-1, *frames.shape[1:])
            frames[filled : filled + len(on_host)] = on_host
            filled += len(on_host)
        self.channel.show_life()


class Loop:
    """One rollout. It holds a window's worth of frames that were handed over, and then the new ones."""

    def __init__(self, feeder: Feeder, most_frames: int) -> None:
        self.feeder = feeder
        self.framework: NumPy = feeder.framework
        self.history = feeder.plan["history"]
        self.frames_a_call = feeder.plan["outputFrames"]
        self.most_frames = most_frames
        self.frames: Any = None
        self.filled = 0
        # Each call's window and target, by where the window ends. In PyTorch a slice costs more than a copy.
        self.views: dict[int, tuple[Any, Any]] = {}
        self.cases = 0

    def start(self, window: np.ndarray) -> None:
        if window.shape[1] != self.cases:
            room = self.history + self.most_frames + self.frames_a_call
            self.frames = self.framework.empty((room, *window.shape[1:]), window.dtype)
            self.views.clear()
            self.cases = window.shape[1]
        self.frames[: self.history] = self.framework.from_host(window)
        self.filled = self.history
        self.handed_over = 0

    def advance(self, count: int) -> np.ndarray:
        """The next frames, on the host. Those that the last call gives beyond them are kept for next time."""
        if self.handed_over:
            # The product is a copy. PyTorch refuses to copy between parts that overlap.
            self.frames[: self.filled - self.handed_over] = self.frames[self.handed_over : self.filled] * 1
            self.filled -= self.handed_over
        missing = self.history + count - self.filled
        if missing > 0:
            calls = -(-missing // self.frames_a_call)
            self.feeder.extend(self, calls)
            self.filled += calls * self.frames_a_call
        self.handed_over = count
        return self.framework.to_host(self.frames[self.history : self.history + count])
