"""A batch on this machine. The caller's own process starts at once, and helper processes join in if the work lasts.

The helpers are fresh interpreters that run this module. `multiprocessing` would either fork a process that has
threads, or run the user's script again in each helper.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from typing import IO, Any, cast

HEAD_START = 1.0  # seconds; about what a helper takes to import its libraries, so a shorter batch starts none

Keep = Callable[[int, Any], None]


def run_locally(function: Callable[..., Any], payload: Any, tasks: Mapping[int, Any], keep: Keep, most: int) -> None:
    """Hand each task's number and result to `keep`, using at most `most` processes, this one included."""
    waiting: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
    for numbered in tasks.items():
        waiting.put(numbered)
    count = min(most, len(tasks)) - 1
    job = pickle.dumps((function, payload)) if count > 0 else b""
    helpers = [_Helper(job, waiting, keep) for _ in range(count)]

    def work() -> None:
        while numbered := _next(waiting):
            keep(numbered[0], function(payload, numbered[1]))

    try:
        for helper in helpers:
            helper.start()
        work()
        for helper in helpers:
            with helper.busy:
                helper.stop()
        work()  # what the helpers handed back
    finally:
        for helper in helpers:
            helper.stop()
        for helper in helpers:
            if helper.is_alive():
                helper.join()


def _next(waiting: "queue.SimpleQueue[tuple[int, Any]]") -> tuple[int, Any] | None:
    try:
        return waiting.get_nowait()
    except queue.Empty:
        return None


class _Helper(threading.Thread):
    """Feeds one process. If that fails or dies, its task goes back, so that errors are raised by the caller's own."""

    def __init__(self, job: bytes, waiting: "queue.SimpleQueue[tuple[int, Any]]", keep: Keep) -> None:
        super().__init__(daemon=True)
        self.busy = threading.Lock()  # held while it has a task
        self._job, self._waiting, self._keep = job, waiting, keep
        self._dismissed = threading.Event()
        self._process: subprocess.Popen[bytes] | None = None

    def stop(self) -> None:
        self._dismissed.set()
        if self._process:
            self._process.kill()

    def run(self) -> None:
        if self._dismissed.wait(HEAD_START) or self._waiting.empty():
            return
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), _start_process() as self._process:
            if not self._dismissed.is_set():
                self._feed(cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout))

    def _feed(self, requests: IO[bytes], replies: IO[bytes]) -> None:
        _send(self._job, requests)
        pickle.load(replies)  # it takes no task until it is ready
        while True:
            with self.busy:
                if self._dismissed.is_set() or not (numbered := _next(self._waiting)):
                    return
                try:
                    _send(numbered[1], requests)
                    result = pickle.load(replies)
                except BaseException:
                    self._waiting.put(numbered)
                    raise
                self._keep(numbered[0], result)


def _start_process() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        start_new_session=True,  # Ctrl-C is for the caller, which then ends its helpers
    )


def _send(value: Any, stream: IO[bytes]) -> None:
    pickle.dump(value, stream)
    stream.flush()


def _serve() -> None:
    """Answer tasks from stdin until it closes, as it does when the caller ends in any way."""
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must stay out of the replies
    function, payload = pickle.loads(pickle.load(requests))
    _send(None, replies)
    with contextlib.suppress(EOFError):
        while True:
            _send(function(payload, pickle.load(requests)), replies)


if __name__ == "__main__":
    _serve()
