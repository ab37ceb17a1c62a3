"""What the child process does for each request of ../protocol.ts."""

from __future__ import annotations

import json
import time
from typing import Any

import numpy as np

from fairstep_frameworks import Misfit, framework_for, origin_of
from fairstep_jax_loop import JaxFeeder
from fairstep_loading import load_model
from fairstep_loops import Feeder, Loop, carrier_of

# PyTorch tunes and specialises a model over its first calls on a new shape.
WARM_UP_CALLS = 3


class Requests:
    def __init__(self, channel: Any) -> None:
        self.channel = channel
        self.step: Any = None
        self.threads: int | None = None
        self.loops: dict[int, Loop] = {}
        self.feeders: dict[str, Feeder] = {}

    def load(self, path: str, system: dict, threads: int | None = None) -> dict:
        self.threads = threads
        self.step, description = load_model(path, system)
        return description

    def probe(self, plan: dict, cases: int) -> dict:
        feeder = self.new_feeder(plan)
        framework = feeder.framework
        self.allow_compiling(feeder)
        with framework.inference():
            answer = feeder.probe(framework.from_host(self.receive_window(plan, cases)))
        if not hasattr(answer, "shape"):
            raise Misfit(f"its step gave {type(answer).__name__}. Return one array of the next states")
        if not any(kind in str(answer.dtype) for kind in ("float", "int")):
            raise Misfit(f"its step gave {answer.dtype} values. Return real numbers")
        facts = origin_of(answer, framework, self.threads)
        return {**facts, "shape": list(answer.shape), "remarks": facts["remarks"] + feeder.remarks}

    def open(self, id: int, plan: dict, cases: int, frames: int) -> None:
        # Rollouts with the same plan share what was compiled for it.
        key = json.dumps(plan)
        if key not in self.feeders:
            self.feeders[key] = self.new_feeder(plan)
        self.loops[id] = Loop(self.feeders[key], frames)

    def start(self, id: int, cases: int) -> None:
        loop = self.loops[id]
        loop.start(self.receive_window(loop.feeder.plan, cases))

    def advance(self, id: int, frames: int) -> None:
        loop = self.loops[id]
        if loop.cases not in loop.feeder.warm_cases:
            self.allow_compiling(loop.feeder)
        self.channel.send_array(loop.advance(frames))

    def time(self, id: int, cases: int, steps: int, repeats: int) -> dict[str, float]:
        loop = self.loops[id]
        window = self.receive_window(loop.feeder.plan, cases)
        counts = [min(loop.most_frames, steps - done) for done in range(0, steps, loop.most_frames)]
        self.warm_up(loop, window, counts)
        starting = 0.0
        started = time.perf_counter()
        for _ in range(repeats):
            began = time.perf_counter()
            loop.start(window)
            starting += time.perf_counter() - began
            # The frames come back to the host, so the device has finished.
            for count in counts:
                loop.advance(count)
        return {"starting": starting, "advancing": time.perf_counter() - started - starting}

    def close(self, id: int) -> None:
        self.loops.pop(id, None)

    def new_feeder(self, plan: dict) -> Feeder:
        framework = framework_for(plan, self.step)
        kind = JaxFeeder if plan.get("framework") == "jax" else Feeder
        return kind(self.step, plan, framework, self.channel)

    def receive_window(self, plan: dict, cases: int) -> np.ndarray:
        window = np.empty((plan["history"], cases, *plan["stateShape"]), carrier_of(plan))
        self.channel.receive_array(window)
        return window

    def allow_compiling(self, feeder: Feeder) -> None:
        if feeder.framework.may_compile():
            self.channel.allow_set_up()

    def warm_up(self, loop: Loop, window: np.ndarray, counts: list[int]) -> None:
        """Does the compiling that the timed rollouts would otherwise do."""
        feeder = loop.feeder
        cases = window.shape[1]
        if cases not in feeder.warm_cases:
            for _ in range(WARM_UP_CALLS):
                self.allow_compiling(feeder)
                loop.start(window)
                loop.advance(1)
            feeder.warm_cases.add(cases)
        loop.start(window)
        frames_a_call = feeder.plan["outputFrames"]
        made = wanted = 0
        for count in counts:
            wanted += count
            calls = max(0, -((made - wanted) // frames_a_call))
            feeder.prepare(loop, calls)
            made += calls * frames_a_call
