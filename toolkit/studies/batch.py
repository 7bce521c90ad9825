"""Many runs of one function, on this machine's cores or on a Dask cluster, with the same results either way."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Generic, TypeVar

from resilience_graph import progress
from resilience_graph.errors import ResilienceError, log
from resilience_graph.loaders.terms import Terms, current_terms, in_terms
from resilience_graph.machine import core_count
from resilience_graph.model.options import Option, Options, declared
from resilience_graph.studies.batch_cluster import run_on_cluster
from resilience_graph.studies.batch_local import run_locally
from resilience_graph.words import option

Payload = TypeVar("Payload")
Task = TypeVar("Task")
Answer = TypeVar("Answer")


@dataclass(frozen=True, kw_only=True)
class Workers(Options):
    """Where a batch runs."""

    workers: Annotated[int | None, Option("Processes on this machine. Default: one a core.", "N", most=1024)] = None
    scheduler: Annotated[str | None, Option("Run on this Dask scheduler's workers.", "ADDRESS")] = None


BATCH = declared(Workers, "Many runs")


@dataclass(frozen=True)
class Batch(Generic[Task, Answer]):
    """The tasks that finished and their results, side by side, in the order in which the tasks were given."""

    tasks: list[Task]
    results: list[Answer]
    interrupted: bool  # Ctrl-C came before the last one finished


def run_batch(
    function: Callable[[Payload, Task], Answer], payload: Payload, tasks: Sequence[Task], *, title: str, **options: Any
) -> Batch[Task, Answer]:
    """Call `function(payload, task)` for each task, on the `Workers` that `options` name.

    `function` must be importable by name and depend on its arguments alone. Ctrl-C returns what had finished; if
    nothing had, it is raised.
    """
    where = Workers.among(options)
    if where.workers is not None and where.scheduler is not None:
        raise ResilienceError(
            f"{option('workers')} counts this machine's processes, and a cluster has its own. Give only one."
        )
    function = partial(_in_callers_terms, current_terms(), function)
    finished: dict[int, Any] = {}
    reminder = progress.Reminder()

    def unfinished() -> dict[int, Task]:
        return {number: task for number, task in enumerate(tasks) if number not in finished}

    with contextlib.suppress(KeyboardInterrupt), progress.task(title, total=len(tasks)) as bar, progress.shown_by(None):

        def keep(number: int, result: Any) -> None:
            finished[number] = result
            bar.advance()
            if reminder.is_due():
                reminder.say(f"{title}: {len(finished):,} of {len(tasks):,} runs are done")

        if where.scheduler is not None:
            run_on_cluster(function, payload, unfinished(), keep, where.scheduler)
            if left := len(unfinished()):
                log.warning("The cluster left %d of %d runs undone. Finishing them on this machine.", left, len(tasks))
        run_locally(function, payload, unfinished(), keep, where.workers or core_count())

    if tasks and not finished:
        raise KeyboardInterrupt
    numbers = sorted(finished)
    return Batch([tasks[n] for n in numbers], [finished[n] for n in numbers], len(numbers) < len(tasks))


def _in_callers_terms(terms: Terms, function: Callable[..., Answer], *arguments: Any) -> Answer:
    """Another process cannot know how its messages should name options."""
    with in_terms(terms):
        return function(*arguments)
