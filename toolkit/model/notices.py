"""The warnings that were logged during a call, so that a result can keep them for its report."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from resilience_graph.errors import log


@dataclass
class _Notice:
    text: str
    is_taken: bool = False


# All that the outermost call has logged, and how many of them came before the innermost began.
_heard: ContextVar[tuple[list[_Notice], int] | None] = ContextVar("heard", default=None)


@contextmanager
def listening() -> Iterator[None]:
    """Blocks may nest. Each thread hears only its own warnings."""
    notices, _ = _heard.get() or ([], 0)
    token = _heard.set((notices, len(notices)))
    try:
        yield
    finally:
        _heard.reset(token)


def take_warnings() -> tuple[str, ...]:
    """Those of this block, and earlier ones that nothing has taken, such as a load's before its analysis."""
    notices, start = _heard.get() or ([], 0)
    taken = [each for place, each in enumerate(notices) if place >= start or not each.is_taken]
    for each in taken:
        each.is_taken = True
    return tuple(dict.fromkeys(each.text for each in taken))


def _hear(record: logging.LogRecord) -> bool:
    """A call that reads its data several times says each warning once."""
    if record.levelno < logging.WARNING or not (heard := _heard.get()):
        return True
    notices, text = heard[0], record.getMessage()
    is_new = all(each.text != text for each in notices)
    notices.append(_Notice(text))
    return is_new


log.addFilter(_hear)  # a handler would stop Python from printing warnings where logging is not set up
