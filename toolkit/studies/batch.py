"""Many runs of one function, on this machine's cores or on a Dask cluster, with the same results either way."""

import contextlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from resilience_graph import progress
from resilience_graph.cascade.closed_form import core_count
from resilience_graph.errors import ResilienceError
from resilience_graph.model import checks
from resilience_graph.studies.batch_cluster import run_on_cluster
from resilience_graph.studies.batch_local import run_locally

log = logging.getLogger(__name__)

Payload = TypeVar("Payload")
Task = TypeVar("Task")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Batch(Generic[Task, Answer]):
    """The tasks that finished and their results, side by side, in the order in which the tasks were given."""

    tasks: list[Task]
    results: list[Answer]
    interrupted: bool  # Ctrl-C came before the last one finished


def run_batch(
    function: Callable[[Payload, Task], Answer],
    payload: Payload,
    tasks: Sequence[Task],
    *,
    title: str,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Batch[Task, Answer]:
    """Call `function(payload, task)` for each task, in up to `workers` processes or on a Dask scheduler's workers.

    `function` must be importable by name and depend on its arguments alone. Ctrl-C returns what had finished; if
    nothing had, it is raised.
    """
    if workers is not None and scheduler is not None:
        raise ResilienceError("--workers counts this machine's processes, and a cluster has its own. Give only one.")
    processes = core_count() if workers is None else checks.whole_number(workers, "The number of workers", most=1024)
    finished: dict[int, Any] = {}

    def unfinished() -> dict[int, Task]:
        return {number: task for number, task in enumerate(tasks) if number not in finished}

    with contextlib.suppress(KeyboardInterrupt), progress.task(title, total=len(tasks)) as bar, progress.shown_by(None):

        def keep(number: int, result: Any) -> None:
            finished[number] = result
            bar.advance()

        if scheduler is not None:
            run_on_cluster(function, payload, unfinished(), keep, scheduler)
            if left := len(unfinished()):
                log.warning("The cluster left %d of %d runs undone. Finishing them on this machine.", left, len(tasks))
        run_locally(function, payload, unfinished(), keep, processes)

    if tasks and not finished:
        raise KeyboardInterrupt
    numbers = sorted(finished)
    return Batch([tasks[n] for n in numbers], [finished[n] for n in numbers], len(numbers) < len(tasks))
