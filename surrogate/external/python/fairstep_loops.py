"""The rollout loop for Python models. ../host/stepping_loop.ts is the same loop for TypeScript and ONNX.

Frames are `[frame, case, ...stateShape]`, and a plan is a `StepPlan` of ../protocol.ts.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from fairstep_frameworks import Misfit, NumPy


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
