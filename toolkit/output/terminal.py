"""Results, notices and progress bars in a terminal. Users' text is never read as markup or as escape codes."""

import codecs
import io
import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from resilience_graph import progress
from resilience_graph.errors import log
from resilience_graph.words import harmless

if TYPE_CHECKING:
    from resilience_graph.summary import Outcome

_PIPED_WIDTH = 160  # characters; a file or a pipe has no width of its own
_IN_ASCII = {
    "δ": "delta", "β": "beta", "−": "-", "–": "-", "—": "-", "‘": "'", "’": "'", "“": '"', "”": '"', "…": "...",
    "×": "x", "≤": "<=", "≥": ">=", "→": "->", "←": "<-", "±": "+/-", "°": "deg", "·": ".",
}  # fmt: skip


def spell_out_unprintable() -> None:
    """Windows gives redirected output an encoding with few characters. One that it lacks must not end the command."""

    def spelled(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        lacking = error.object[error.start : error.end]
        return "".join(_IN_ASCII.get(each) or ascii(each)[1:-1] for each in lacking), error.end

    codecs.register_error("spelled", spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelled")


def show(outcome: "Outcome", *, as_json: bool = False) -> None:
    """Print a result on stdout."""
    from resilience_graph.summary import plain

    if as_json:
        print(json.dumps(plain(outcome.to_dict()), indent=2, allow_nan=False))
    else:
        outcome._summary().draw(Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH))


def say(text: str) -> None:
    """Print a line on stdout, unwrapped so that it can be pasted."""
    print(harmless(text))


class _Notices(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        text = harmless(record.getMessage())
        line = Text(f"Warning: {text}", style="yellow") if record.levelno >= logging.WARNING else Text(text, "dim")
        self._console.print(line, soft_wrap=True)


class _Bar(progress.Task):
    def __init__(self, bars: Progress, task_id: TaskID) -> None:
        self._bars = bars
        self._id = task_id

    def advance(self, amount: float = 1) -> None:
        self._bars.advance(self._id, amount)

    def describe(self, text: str) -> None:
        self._bars.update(self._id, description=harmless(text))


@contextmanager
def notices_and_progress() -> Iterator[None]:
    """Show the library's notices on stderr and, if that is a terminal, its progress too."""
    console = Console(stderr=True)
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(20), TaskProgressColumn()
    bars = Progress(*columns, TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False)

    @contextmanager
    def draw(description: str, total: float | None) -> Iterator[progress.Task]:
        task_id = bars.add_task(harmless(description), total=total)
        bars.start()
        try:
            yield _Bar(bars, task_id)
        finally:
            bars.remove_task(task_id)
            if not bars.tasks:
                bars.stop()

    handler, level = _Notices(console), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with progress.shown_by(draw if console.is_terminal else None):
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
