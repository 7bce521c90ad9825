"""Progress of long work. The library only announces it; the command line decides whether to draw it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar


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
