"""Bring a server up and wait for it, or say why it failed. The caller holds the workspace's lock."""

import shutil
import time
from collections.abc import Callable
from pathlib import Path

from resilience_graph import progress
from resilience_graph.errors import ResilienceError
from resilience_graph.server import browser, configuration, download, ports, process
from resilience_graph.server.state import ServerState, read_state

_BOOT_LIMIT_S = 600  # recovery after a crash replays the log, on what may be a busy machine
_LEAST_FREE_MB = 50
_PORT_ATTEMPTS = 3
_PORT_TAKEN = "already in use"

# What Neo4j or Java prints, and the cause and remedy to give for it.
_KNOWN_FAILURES = {
    "No space left on device": "the disk is full. Free some space",
    "Invalid memory configuration": "its heap does not fit this machine's memory. Set RESILIENCE_HEAP lower",
    "Could not reserve enough space": "its heap does not fit this machine's memory. Set RESILIENCE_HEAP lower",
    "OutOfMemoryError": "its heap is too small. Set RESILIENCE_HEAP to 512m or more",
    "Too small maximum heap": "its heap is too small. Set RESILIENCE_HEAP to 512m or more",
    "locked by another process": "another Neo4j is using its files. Stop that one",
    _PORT_TAKEN: "other programs keep taking its ports. Try again",
}


def boot(home: Path, launched: Callable[[], None]) -> None:
    """Start a server for `home`, on its earlier ports where they are free."""
    heap = process.heap_options()
    _require_disk_space(home)
    folder, pinned = download.jar_folder(), download.pinned_jars()
    download.fetch(pinned, folder)
    jars = [folder / jar.name for jar in pinned]
    browser.install(home, folder / download.BROWSER_JAR)
    _console(home).parent.mkdir(exist_ok=True)
    for _ in range(_PORT_ATTEMPTS):
        state = _choose_ports(home)
        configuration.write_settings(home, state.bolt_port, state.http_port)
        state = state._replace(pid=process.launch(home, jars, _console(home), heap))
        state.save()
        launched()
        if becomes_ready(state):
            return
        if _PORT_TAKEN not in _console_text(home):  # a port can be taken between our look and Neo4j's bind
            break
    raise _failure(home)


def becomes_ready(state: ServerState) -> bool:
    """Wait until a launched server serves Bolt and Browser (True) or has ended (False)."""
    home = Path(state.home)
    deadline = time.monotonic() + _BOOT_LIMIT_S
    with progress.task("Starting Neo4j"):
        while state.pid is not None and not process.has_ended(state.pid):
            # Only the server's own word shows that it, and no other, holds the ports.
            if (state.ready or " Started." in _console_text(home)) and ports.bolt_answers(state.bolt_port):
                state._replace(ready=True).save()
                return True
            if time.monotonic() > deadline:
                raise ResilienceError(
                    f"Neo4j has not answered for {_BOOT_LIMIT_S // 60} minutes. "
                    f"Run `resilience db stop` on this workspace and try again; its log is {_console(home)}."
                )
            time.sleep(process.POLL_S)
    return False


def _choose_ports(home: Path) -> ServerState:
    earlier = read_state(home)
    if earlier and earlier.pid:
        process.let_finish_dying(earlier.pid)
    bolt_port = ports.free_port(earlier.bolt_port if earlier else None)
    http_port = ports.free_port(earlier.http_port if earlier else None, other_than=bolt_port)
    return ServerState(str(home), bolt_port, http_port)


def _require_disk_space(home: Path) -> None:
    free_mb = shutil.disk_usage(home).free // 10**6
    if free_mb < _LEAST_FREE_MB:
        raise ResilienceError(
            f"The disk that holds {home.parent} is full: {free_mb} MB are free, and Neo4j needs {_LEAST_FREE_MB} MB "
            "to start safely. Free some space, or move the workspace to another disk."
        )


def _console(home: Path) -> Path:
    return home / "logs" / "console.log"


def _console_text(home: Path) -> str:
    return _console(home).read_text(encoding="utf-8", errors="replace")


def _failure(home: Path) -> ResilienceError:
    output = _console_text(home)
    for sign, explanation in _KNOWN_FAILURES.items():
        if sign in output:
            return ResilienceError(f"Neo4j did not start: {explanation}. Its log is {_console(home)}.")
    return ResilienceError(f"Neo4j stopped while starting. Its log says why: {_console(home)}.")
