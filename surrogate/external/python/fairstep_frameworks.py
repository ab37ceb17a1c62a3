"""The little that differs between NumPy, PyTorch and JAX. The last two are imported only when needed."""

from __future__ import annotations

import contextlib
import itertools
import os
import sys
from typing import Any

import numpy as np

CPU = {"kind": "cpu", "name": "CPU"}


class Misfit(Exception):
    """A model that cannot be used as it is. The message is `<cause>. <Remedy>`."""


def is_torch_module(value: Any) -> bool:
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].nn.Module)


def is_torch_tensor(value: Any) -> bool:
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].Tensor)


def is_jax_array(value: Any) -> bool:
    return "jax" in sys.modules and isinstance(value, sys.modules["jax"].Array)


class NumPy:
    def __init__(self, plan: dict) -> None:
        if plan["precision"] == "bfloat16":
            raise Misfit("NumPy has no bfloat16. State framework=torch or framework=jax")
        if plan.get("device", "cpu") != "cpu":
            raise Misfit("NumPy arrays are on the CPU. State framework=torch or framework=jax")
        self.precision: Any = np.dtype(plan["precision"])

    def may_compile(self) -> bool:
        return any(name in sys.modules for name in ("torch", "jax", "numba", "tensorflow"))

    def inference(self) -> Any:
        return contextlib.nullcontext()

    def empty(self, shape: tuple[int, ...], dtype: Any) -> Any:
        return np.empty(shape, dtype)

    def from_host(self, values: np.ndarray) -> Any:
        return values

    def to_host(self, values: Any) -> np.ndarray:
        return values

    def copy(self, target: Any, source: Any) -> None:
        target[...] = source

    def transpose(self, values: Any, order: list[int]) -> Any:
        return values.transpose(order)

    def stack(self, arrays: list) -> Any:
        return np.stack([self.adopt(array) for array in arrays])

    def adopt(self, answer: Any) -> Any:
        """A step's answer as an array of this framework."""
        if is_torch_tensor(answer):
            answer = answer.detach().cpu()
            return (answer.float() if answer.element_size() < 4 else answer).numpy()
        return np.asarray(answer)


class Torch(NumPy):
    def __init__(self, plan: dict, step: Any) -> None:
        import torch

        self.torch = torch
        self.precision = getattr(torch, plan["precision"])
        # A new tensor shows the default device, and gives a bare "cuda" its number.
        self.device = torch.empty(0, device=plan.get("device")).device
        if is_torch_module(step) and any(weight.device != self.device for weight in first_weight(step)):
            step.to(self.device)

    def inference(self) -> Any:
        return self.torch.no_grad()

    def empty(self, shape: tuple[int, ...], dtype: Any) -> Any:
        dtype = getattr(self.torch, dtype.name) if isinstance(dtype, np.dtype) else dtype
        return self.torch.empty(shape, dtype=dtype, device=self.device)

    def from_host(self, values: np.ndarray) -> Any:
        return self.torch.from_numpy(values).to(self.device)

    def to_host(self, values: Any) -> np.ndarray:
        return values.cpu().numpy()

    def copy(self, target: Any, source: Any) -> None:
        target.copy_(source)

    def transpose(self, values: Any, order: list[int]) -> Any:
        return values.permute(order)

    def stack(self, arrays: list) -> Any:
        return self.torch.stack([self.adopt(array) for array in arrays])

    def adopt(self, answer: Any) -> Any:
        if isinstance(answer, self.torch.Tensor):
            return answer
        return self.torch.as_tensor(np.array(answer), device=self.device)


class Jax(NumPy):
    """Frames are gathered on the host, as NumPy's are. Only the window lives on the device."""

    def __init__(self, plan: dict) -> None:
        import jax

        self.jax = jax
        self.precision = jax.numpy.dtype(plan["precision"])
        if plan["precision"] == "float64" and not jax.config.jax_enable_x64:
            raise Misfit('JAX would round float64 to float32. Call jax.config.update("jax_enable_x64", True)')
        platform, _, number = plan.get("device", "").partition(":")
        self.device = jax.devices(platform)[int(number or 0)] if platform else None

    def to_device(self, values: np.ndarray) -> Any:
        # On the CPU, JAX may share the array's memory, which the loop goes on to overwrite.
        return self.jax.device_put(values.copy(), self.device)


def framework_for(plan: dict, step: Any) -> NumPy:
    name = plan.get("framework", "numpy")
    return Torch(plan, step) if name == "torch" else Jax(plan) if name == "jax" else NumPy(plan)


def first_weight(module: Any) -> list:
    tensors = itertools.chain(module.parameters(), module.buffers())
    return list(itertools.islice((tensor for tensor in tensors if tensor.is_floating_point()), 1))


def detect_options(step: Any) -> dict[str, str]:
    """What follows from the kind of object that a step is. A plain function shows nothing."""
    if is_torch_module(step):
        for weight in first_weight(step):
            precision = str(weight.dtype).replace("torch.", "")
            return {"framework": "torch", "precision": precision, "device": str(weight.device)}
        return {"framework": "torch", "precision": "float32"}
    if "jax" in sys.modules:
        jax = sys.modules["jax"]
        packages = {kind.__module__.split(".")[0] for kind in type(step).__mro__}
        if packages & {"jax", "jaxlib", "equinox", "flax"}:
            return {"framework": "jax", "precision": "float64" if jax.config.jax_enable_x64 else "float32"}
    return {}


def origin_of(answer: Any, framework: NumPy, threads: int | None) -> dict:
    """The framework, version and device that made an answer, as a `Probe` of ../protocol.ts has them."""
    remarks = []
    if is_torch_tensor(answer):
        name, option, version = "PyTorch", "torch", sys.modules["torch"].__version__
        device = torch_device(answer.device)
    elif is_jax_array(answer):
        name, option, version = "JAX", "jax", sys.modules["jax"].__version__
        device = jax_device(next(iter(answer.devices())))
        if device == CPU and threads and threads < (os.cpu_count() or 1):
            remarks.append(f"JAX has no limit on its threads, so it may use more than the solvers' {threads}")
    else:
        return {"framework": "NumPy", "version": np.__version__, "device": host_device(), "remarks": remarks}
    if type(framework) is NumPy:
        remarks.append(
            f"It takes NumPy arrays and answers in {name}, so its state is copied at every step. "
            f"With framework={option} it is given {name} arrays, which stay on the device"
        )
    return {"framework": name, "version": str(version), "device": device, "remarks": remarks}


def host_device() -> dict[str, str]:
    """A step from NumPy to NumPy may still work on a GPU in between."""
    torch = sys.modules.get("torch")
    return torch_device(torch.device("cuda")) if torch and torch.cuda.is_initialized() else CPU


def torch_device(device: Any) -> dict[str, str]:
    if device.type == "cpu":
        return CPU
    if device.type == "cuda":
        return {"kind": "gpu", "name": sys.modules["torch"].cuda.get_device_name(device)}
    return {"kind": "gpu" if device.type in ("mps", "xpu") else "other", "name": str(device)}


def jax_device(device: Any) -> dict[str, str]:
    if device.platform == "cpu":
        return CPU
    kinds = {"gpu": "gpu", "cuda": "gpu", "rocm": "gpu", "metal": "gpu", "tpu": "tpu"}
    return {"kind": kinds.get(device.platform.lower(), "other"), "name": device.device_kind}
