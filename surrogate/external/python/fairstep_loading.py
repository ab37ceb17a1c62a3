"""Loads a user's file, and finds out what its model says about itself."""

from __future__ import annotations

import contextlib
import os
import site
import sys
import tempfile
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fairstep_frameworks import Misfit, detect_options, is_torch_module

SYSTEM_FIELDS = """name title formula dims fields length points lengthY pointsY dt nu constants chaotic
    amplitude trainSteps testSteps"""
HOW_TO_WRITE = "Write: def load(system): return lambda window: window[:, -1]"


def load_model(path: str, system: dict) -> tuple[Any, dict]:
    """Gives the step function, and the `Description` of ../protocol.ts."""
    with files_opened(os.path.dirname(path)) as files:
        module = import_file(path)
        if not callable(getattr(module, "load", None)):
            raise Misfit(f"it has no function load. {HOW_TO_WRITE}")
        loaded = module.load({name: system.get(name) for name in SYSTEM_FIELDS.split()})

    options = dict(loaded) if isinstance(loaded, Mapping) else {"step": loaded}
    step = options.pop("step", None)
    if not callable(step):
        raise Misfit(f'its load gives no function, and no dictionary with one as "step". {HOW_TO_WRITE}')
    remarks = []
    if is_torch_module(step) and step.training:
        # A program from torch.export has its mode built in, and refuses to change it.
        with contextlib.suppress(NotImplementedError):
            step.eval()
            remarks.append("It was in training mode, and is put in evaluation mode")
    return step, {
        "stated": {str(key): as_typed(value) for key, value in options.items() if value is not None},
        "detected": detect_options(step),
        "remarks": remarks,
        "filesRead": sorted(files - {os.path.realpath(path)}),
    }


def import_file(path: str) -> Any:
    """As `python FILE` would run it, but under its own name, so that its `__main__` block is left out."""
    name = os.path.splitext(os.path.basename(path))[0]
    if name in sys.modules or name == "__main__":
        name = "fairstep_model"
    module = types.ModuleType(name)
    module.__file__ = path
    sys.modules[name] = module
    sys.path.insert(0, os.path.dirname(path))
    sys.argv = [path]
    with open(path, "rb") as file:
        code = compile(file.read(), path, "exec", dont_inherit=True)
    exec(code, module.__dict__)
    return module


def as_typed(value: Any) -> str:
    """An option's value as it would be typed on the command line."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, (list, tuple)):
        return ",".join(as_typed(item) for item in value)
    if isinstance(value, type):
        return np.dtype(value).name
    return str(value).replace("torch.", "")


@contextlib.contextmanager
def files_opened(model_folder: str) -> Iterator[set[str]]:
    """Collects the user's own files that are read meanwhile: weights, settings and local modules."""
    read: set[str] = set()
    written: set[str] = set()
    is_watching = True

    def watch(event: str, arguments: tuple) -> None:
        if event == "open" and is_watching and isinstance(arguments[0], (str, bytes, os.PathLike)):
            writes = arguments[2] & (os.O_WRONLY | os.O_RDWR)
            (written if writes else read).add(os.path.abspath(os.fsdecode(arguments[0])))

    sys.addaudithook(watch)
    files: set[str] = set()
    try:
        yield files
    finally:
        is_watching = False
    # A module that was compiled before is read from its bytecode, and its source is never opened.
    sources = [
        vars(module).get("__file__") for module in list(sys.modules.values()) if hasattr(module, "__dict__")
    ]
    candidates = (read - written) | {source for source in sources if isinstance(source, str)}
    files.update(users_own(candidates, model_folder))


def users_own(paths: set[str], model_folder: str) -> set[str]:
    """Leaves out installed packages, the system's files and scratch files, which change for other reasons."""

    def folders(*names: str) -> tuple[str, ...]:
        return tuple(os.path.join(os.path.realpath(name), "") for name in names)

    installed = folders(os.path.dirname(os.__file__), os.path.dirname(__file__), site.getusersitepackages())
    foreign = folders(
        sys.prefix, sys.base_prefix, tempfile.gettempdir(), "/proc", "/sys", "/dev", "/etc", "/usr"
    )
    own = tuple(folder for folder in folders(model_folder, os.getcwd()) if folder != os.sep)
    skipped = {"site-packages", "dist-packages", "__pycache__", ".git", ".config", "matplotlib"}
    real_paths = (os.path.realpath(path) for path in paths if skipped.isdisjoint(path.split(os.sep)))
    return {
        path
        for path in real_paths
        if not path.startswith(installed)
        and (path.startswith(own) or not path.startswith(foreign))
        and os.path.isfile(path)
    }
