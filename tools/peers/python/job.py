"""What the worker asks of a peer, and what a peer hands back."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np

Arrays = dict[str, np.ndarray]
Piece = TypeVar("Piece")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Job:
    system: str
    task: str
    steps: int
    threads: int
    # [case, field, (y,) x]
    initial: np.ndarray
    weights: Arrays
    # What only one peer needs, such as a solver's grid.
    options: dict[str, Any]


@dataclass(frozen=True)
class Variant:
    """A job under one choice of a peer's settings. The comparison times them all and keeps the fastest."""

    setting: str
    run: Callable[[], object]
    # The same answers however often `run` was called before.
    outputs: Callable[[], Arrays]
    # Applies the settings that are global to the process. It is not timed.
    prepare: Callable[[], None] = lambda: None


def piece_sizes(job: Job, small: int) -> list[int]:
    """Ways to cut a batch: not at all, into one piece a thread, or into pieces that stay in the cache."""
    cases = len(job.initial)
    return sorted({cases, max(1, cases // job.threads), min(cases, small)}, reverse=True)


def pieces_of(cases: np.ndarray, size: int) -> list[np.ndarray]:
    return [cases[first : first + size] for first in range(0, len(cases), size)]


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)


def spread(work: Callable[[Piece], Result], pieces: list[Piece], threads: int) -> list[Result]:
    """Runs pieces side by side. ONNX Runtime and JAX release the interpreter lock while they compute."""
    return [work(pieces[0])] if len(pieces) == 1 else list(_pool(threads).map(work, pieces))
