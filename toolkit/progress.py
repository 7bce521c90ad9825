"""Progress of long work. The library only announces it; the command line decides whether to draw it."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

from resilience_graph.errors import log
from resilience_graph.loaders.terms import has_option, option

FIRST_REMINDER_S = 10.0
_LONGEST_SILENCE_S = 300.0


class Task:
    """One piece of work under way. This base shows nothing."""

    def advance(self, amount: float = 1) -> None:
        """Count `amount` more of the total as done."""

    def describe(self, text: str) -> None:
        """Replace the words beside the bar."""


Display = Callable[[str, float | None], AbstractContextManager[Task]]
_display: ContextVar[Display | None] = ContextVar("display", default=None)


def task(description: str, total: float | None = None) -> AbstractContextManager[Task]:
    """Announce work of `total` units, or of unknown size."""
    display = _display.get()
    return display(description, total) if display else nullcontext(Task())


@contextmanager
def shown_by(display: Display | None) -> Iterator[None]:
    """Send the tasks begun inside this block to `display`; None hides them."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


class Reminder:
    """Says that long work goes on, and how to end it. A bar says the first, but never reaches a log."""

    def __init__(self, *ended_by: str) -> None:
        self._ended_by = ("time_limit", *ended_by)
        self._began = time.perf_counter()
        self._due_s = FIRST_REMINDER_S

    def is_due(self) -> bool:
        return time.perf_counter() - self._began >= self._due_s

    def say(self, so_far: str) -> None:
        seconds = time.perf_counter() - self._began
        self._due_s = seconds + min(2 * seconds, _LONGEST_SILENCE_S)
        ways = " or ".join(option(keyword) for keyword in self._ended_by if has_option(keyword))
        log.info(
            f"Still running after {seconds:,.0f} s. {so_far}. Ctrl-C ends it with what it has found"
            + (f"; another time, {ways} can." if ways else ".")
        )
