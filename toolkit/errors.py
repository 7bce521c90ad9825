"""The one error that users see, and the one logger of their notices."""

import importlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from resilience_graph.loaders.errors import LoadError, MissingLibrary

log = logging.getLogger("resilience_graph")  # every notice goes here


class ResilienceError(Exception):
    """Bad input or a failure that the user can act on. The message gives the cause, then the remedy."""


def causes_of(error: BaseException | None) -> Iterator[BaseException]:
    """An error and those behind it. Libraries wrap the one that says what happened."""
    seen = set()
    while error is not None and id(error) not in seen:
        yield error
        seen.add(id(error))
        error = error.__cause__ or error.__context__


def require_extra(module: str, extra: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ResilienceError(
            f"This needs {module.partition('.')[0]}, which is not installed. "
            f'In your clone of the project, run: pip install ".[{extra}]"'
        ) from error


@contextmanager
def about(path: str | Path) -> Iterator[None]:
    """Turn the loaders' errors into ours, naming the file."""
    try:
        yield
    except LoadError as error:
        if isinstance(error, MissingLibrary):
            require_extra(error.module, error.extra)
        raise ResilienceError(f"{path}: {error}") from None


def log_notices(path: str | Path, notices: tuple[str, ...] | list[str]) -> None:
    for notice in notices:
        log.warning("%s: %s", Path(path).name, notice)
