"""The child process that runs a Python model. ../protocol.ts describes the conversation.

It runs in the user's own environment, so it needs only Python 3.8 and NumPy. The names of these files start
with `fairstep_`, so that they cannot hide a module of the user's.
"""

from __future__ import annotations

import contextlib
import faulthandler
import json
import os
import signal
import sys
import time
import traceback
from typing import Any

HERE = os.path.dirname(os.path.abspath(__file__))
SIGN_OF_LIFE_SECONDS = 0.1
SET_UP_ALLOWANCE = 5


class Channel:
    """The pipes and the file to fairstep, kept where the model's own input and output cannot reach them."""

    def __init__(self, marker: str, exchange_path: str) -> None:
        self.marker = marker
        self.exchange = open(exchange_path, "r+b", buffering=0)  # noqa: SIM115
        with contextlib.suppress(OSError):
            os.remove(exchange_path)
        self.requests = os.fdopen(os.dup(0), "rb")
        self.messages = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        # On one pipe, what the model prints arrives before the message that follows it.
        os.dup2(1, 2)
        self.last_sent = time.perf_counter()

    def send(self, **message: Any) -> None:
        self.messages.write(f"\n{self.marker}{json.dumps(message)}\n".encode())
        self.messages.flush()
        self.last_sent = time.perf_counter()

    def allow_set_up(self) -> None:
        self.send(allowance=SET_UP_ALLOWANCE)

    def show_life(self) -> None:
        if time.perf_counter() - self.last_sent > SIGN_OF_LIFE_SECONDS:
            self.send(allowance=1)

    def send_array(self, values: Any) -> None:
        self.exchange.seek(0)
        rest = memoryview(values).cast("B")
        while rest:
            rest = rest[self.exchange.write(rest) :]

    def receive_array(self, values: Any) -> None:
        self.exchange.seek(0)
        rest = memoryview(values).cast("B")
        while rest:
            count = self.exchange.readinto(rest)
            if not count:
                raise EOFError("the file of frames is cut short")
            rest = rest[count:]


def failure_of(error: BaseException, doing: str) -> dict[str, Any]:
    """The traceback starts at the model's own code, since this program's frames would only hide that."""
    report = traceback.TracebackException.from_exception(error)
    own = [frame for frame in report.stack if os.path.dirname(frame.filename) != HERE]
    report.stack = traceback.StackSummary.from_list(own)
    first_line = (str(error).strip().splitlines() or [""])[0][:300]
    summary = f"{type(error).__name__}: {first_line}" if first_line else type(error).__name__
    remedy = "Mend the model"
    if isinstance(error, ModuleNotFoundError):
        remedy = f"Install that for {sys.executable}, or name another Python with --python"
    return {
        "cause": f'{doing} failed with "{summary}". {remedy}',
        "traceback": "".join(report.format()).rstrip(),
        "isMisfit": isinstance(error, (SyntaxError, ModuleNotFoundError)),
    }


def serve(channel: Channel) -> None:
    writes_bytecode = not sys.dont_write_bytecode
    # fairstep's folder may be read-only, or somebody's checkout.
    sys.dont_write_bytecode = True
    try:
        from fairstep_frameworks import Misfit
        from fairstep_requests import Requests
    except ImportError as error:
        channel.requests.readline()
        channel.send(failure={"cause": failure_of(error, "starting Python")["cause"], "isMisfit": True})
        return
    sys.dont_write_bytecode = not writes_bytecode

    requests = Requests(channel)
    for line in channel.requests:
        request = json.loads(line)
        name = request.pop("name")
        channel.last_sent = time.perf_counter()
        try:
            channel.send(result=getattr(requests, name)(**request))
        except Misfit as misfit:
            channel.send(failure={"cause": str(misfit), "isMisfit": True})
        except BaseException as error:
            channel.send(failure=failure_of(error, "loading it" if name == "load" else "its step"))


if __name__ == "__main__":
    to_fairstep = Channel(*sys.argv[1:])
    with contextlib.suppress(AttributeError, OSError):
        os.setpgid(0, 0)
    to_fairstep.send(leader=os.getpid())
    # These print where the model was when it crashed, or when fairstep gave up waiting for it.
    faulthandler.enable()
    if hasattr(signal, "SIGUSR1"):
        faulthandler.register(signal.SIGUSR1, all_threads=False)
    # Python leaves the script's folder off the path when PYTHONSAFEPATH is set.
    sys.path.append(HERE)
    serve(to_fairstep)
