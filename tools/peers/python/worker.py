"""Serves the peers to the comparison: a line of JSON in, a line of JSON out. Arrays travel in files.

Usage: python worker.py THREADS, with tests/reference on PYTHONPATH.
"""

import ctypes
import importlib
import json
import os
import platform
import sys
import time
import traceback
from importlib.metadata import version
from typing import Any

import numpy as np
from safetensors.numpy import load_file, save_file

from job import Job, Variant

PEERS = {
    "eager": ("torch_peer", "eager"),
    "compile": ("torch_peer", "compiled"),
    "onnx": ("onnx_peer", "variants"),
    "exponax": ("exponax_peer", "variants"),
    "jax-cfd": ("jax_cfd_peer", "variants"),
    "graph-eager": ("graph_torch", "eager"),
    "graph-compile": ("graph_torch", "compiled"),
    "graph-onnx": ("graph_onnx", "variants"),
    "graph-jax": ("graph_jax", "variants"),
}
PACKAGES = ["torch", "onnxruntime", "jax", "exponax", "jax-cfd"]


class Worker:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.variants: list[Variant] = []

    def versions(self) -> dict[str, str]:
        return {"python": platform.python_version(), **{name: version(name) for name in PACKAGES}}

    def open(self, peer: str, system: str, task: str, steps: int, path: str, options: dict) -> list[dict]:
        """Sets a job up under each of the peer's settings. The file holds `initial` and any weights."""
        arrays = load_file(path)
        job = Job(system, task, steps, self.threads, arrays.pop("initial"), arrays, options)
        module, function = PEERS[peer]
        first = len(self.variants)
        self.variants += getattr(importlib.import_module(module), function)(job)
        return [{"id": i, "setting": v.setting} for i, v in enumerate(self.variants) if i >= first]

    def outputs(self, id: int, path: str) -> None:
        self.variants[id].prepare()
        save_file({name: np.ascontiguousarray(a) for name, a in self.variants[id].outputs().items()}, path)

    def time(self, id: int, seconds: float) -> float:
        """Seconds a run, over at least one run and at least `seconds`."""
        variant, runs = self.variants[id], 0
        variant.prepare()
        start = time.perf_counter()
        while runs == 0 or time.perf_counter() - start < seconds:
            variant.run()
            runs += 1
        return (time.perf_counter() - start) / runs

    def cpu(self) -> float:
        """Processor seconds used by all threads, which tells whether any is still spinning."""
        return time.process_time()

    def clear(self) -> None:
        self.variants.clear()


def keep_freed_memory() -> None:
    """Stops glibc returning pages after every layer, which slows large batches up to tenfold."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, top_pad, mmap_max = -1, -2, -4
        libc = ctypes.CDLL("libc.so.6")
        libc.mallopt(trim_threshold, 2**31 - 1)
        libc.mallopt(top_pad, 2**26)
        libc.mallopt(mmap_max, 0)


def serve(threads: int) -> None:
    # Whatever the libraries print goes to standard error, and cannot be taken for a reply.
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    keep_freed_memory()
    # XLA sizes its pool by the cores that it may use, and has no other limit.
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:threads])
    worker = Worker(threads)
    for line in sys.stdin:
        request: dict[str, Any] = json.loads(line)
        try:
            reply = {"result": getattr(worker, request.pop("call"))(**request)}
        except Exception as error:
            reply = {"error": "".join(traceback.format_exception_only(error)).strip()}
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
