"""Summaries, notices and progress bars in a terminal. Users' text is never read as markup or as escape codes."""

import io
import json
import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table as RichTable
from rich.text import Text

from resilience_graph import progress

if TYPE_CHECKING:
    from resilience_graph.summary import Outcome, Summary, Table

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_PIPED_WIDTH = 160  # characters; a file or a pipe has no width of its own


def harmless(text: str) -> str:
    """Spell out the characters that a terminal would obey."""
    return _CONTROL_CHARACTERS.sub(lambda found: found.group().encode("unicode_escape").decode(), text)


def show(outcome: "Outcome", *, as_json: bool = False) -> None:
    """Print a result on stdout."""
    from resilience_graph.summary import plain

    if as_json:
        print(json.dumps(plain(outcome.to_dict()), indent=2, allow_nan=False))
    else:
        _draw(outcome._summary(), Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH))


def say(text: str) -> None:
    """Print a line on stdout, unwrapped so that it can be pasted."""
    print(harmless(text))


def as_text(summary: "Summary") -> str:
    page = io.StringIO()
    _draw(summary, Console(file=page, width=120, force_jupyter=False, color_system=None))
    return page.getvalue().rstrip()


def _draw(summary: "Summary", console: Console) -> None:
    console.print(Text(harmless(summary.title), style="bold"), soft_wrap=True)
    for sentence in summary.sentences:
        console.print(Text(harmless(sentence)), soft_wrap=True)
    for table in summary.tables:
        if len(table.rows):
            console.print()
            console.print(Text(harmless(table.title), style="bold"), soft_wrap=True)
            console.print(_rich_table(table))
    if summary.notes:
        console.print()
    for note in summary.notes:
        console.print(Text(harmless(note)), soft_wrap=True)


def _rich_table(table: "Table") -> RichTable:
    cells = table.cells()
    tall = any("\n" in cell for row in cells for cell in row)
    drawn = RichTable(box=box.HORIZONTALS if tall else box.SIMPLE_HEAD, show_edge=False, show_lines=tall)
    for heading, side in zip(table.rows.columns, table.sides(), strict=True):
        drawn.add_column(Text(harmless(str(heading))), justify=side, overflow="fold")
    for row in cells:
        drawn.add_row(*(Text(harmless(cell)) for cell in row))
    return drawn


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

    logger = logging.getLogger("resilience_graph")
    handler, level = _Notices(console), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with progress.shown_by(draw if console.is_terminal else None):
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
