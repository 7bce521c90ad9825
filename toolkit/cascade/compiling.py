"""Compiles kernels once, and keeps them in the user's cache."""

import hashlib
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from resilience_graph.errors import log
from resilience_graph.machine import kernel_folder

Function = TypeVar("Function", bound=Callable[..., Any])
ZERO = cast(int, np.int64(0))  # for a plain literal, numba would compile each callee once more

# Kernels allocate nothing, so they need no reference counts, which would cost more than their arithmetic.
# They meet no NaN and mind no sign of zero, which lets `min` and `max` be single instructions. Rounding is unchanged.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"nnan", "nsz"},
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def step(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A `step` in an inner loop, where passing tuples of arrays would cost too much."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


def viewer(function: Function) -> Function:
    """A `step` that returns views of arrays. With no reference counts, it can only be pasted into its caller."""
    return cast(Function, numba.njit(inline="always", **_INNER_OPTIONS)(function))


class KernelCache:
    """A folder of compiled kernels, named for all their sources, because numba overlooks a change in a callee."""

    def __init__(self, name: str, *sources: str) -> None:
        digest = hashlib.sha256(f"{numba.__version__} {sys.version} {__file__}".encode())
        for source in (__file__, *sources):
            digest.update(Path(source).read_bytes())
        self.name = name
        self.folder = kernel_folder(f"{name}-{digest.hexdigest()[:12]}")
        self._loaded = False
        self._lock = threading.Lock()

    def kernel(self, function: Function) -> Function:
        """Compile a function that Python calls."""
        usual_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        numba.config.CACHE_DIR = str(self.folder)  # type: ignore[attr-defined]
        try:
            kernel: Any = numba.njit(cache=self.folder is not None, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = usual_folder  # type: ignore[attr-defined]
        # Before it loads a kernel, numba spends 0.3 s on importing all that only compiling needs. This leaves that out.
        if load_at_once := getattr(getattr(kernel, "_cache", None), "_load_overload", None):
            kernel._cache.load_overload = load_at_once
        return cast(Function, kernel)

    def load(self, call_each_kernel: Callable[[], None]) -> None:
        """Have the kernels ready, so that no solve's clock counts their compilation."""
        with self._lock:
            if self._loaded:
                return
            if self.folder is None:
                log.warning(
                    f"Compiling the {self.name} kernels, as on every run, because neither the cache nor a temporary "
                    "folder can be written. Set RESILIENCE_CACHE to a folder that can."
                )
            elif not (self.folder / "complete").exists():
                self._compile(self.folder, call_each_kernel)
            call_each_kernel()
            self._loaded = True

    def _compile(self, folder: Path, call_each_kernel: Callable[[], None]) -> None:
        import filelock

        log.info(f"Compiling the {self.name} kernels. This takes some seconds, and happens only once.")
        with filelock.FileLock(folder / "lock"):
            call_each_kernel()
            (folder / "complete").touch()
