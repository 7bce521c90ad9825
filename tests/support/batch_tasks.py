"""Functions for batches, which other processes must be able to import."""

import os
import time

from resilience_graph.errors import ResilienceError


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def meet_another_process(folder, task):
    """Ends only once two processes have each taken a task."""
    (folder / str(os.getpid())).touch()
    wait_until(lambda: len(list(folder.iterdir())) > 1)
    print("noise on stdout")
    return task * task, os.getpid()


def die_in_a_helper(payload, task):
    folder, caller = payload
    meet_another_process(folder, task)
    if os.getpid() != caller:
        os._exit(1)
    return task * task


def refuse(_, task):
    raise ResilienceError(f"Task {task} is wrong.")


def interrupt_at(last, task):
    if task == last:
        raise KeyboardInterrupt
    return task


def held_midway(payload, numbered):
    """From the task `first_held` on, say who has it and wait for the file `go`."""
    folder, first_held, function, shared = payload
    number, task = numbered
    if number >= first_held:
        (folder / f"holding-{os.getpid()}").touch()
        wait_until((folder / "go").exists)
    return function(shared, task)
