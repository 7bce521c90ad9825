"""A workspace: a folder that holds one Neo4j server's data, ports and password."""

import os
import secrets
import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil

from resilience_graph.errors import ResilienceError, log
from resilience_graph.server import configuration, ports, process
from resilience_graph.server.files import exclusively, write_privately
from resilience_graph.server.state import ServerState, read_state
from resilience_graph.words import option

DEFAULT_FOLDER = ".resilience"


class ServerStatus(NamedTuple):
    """The addresses are None unless the server runs, as another program may hold those ports by now."""

    running: bool
    bolt: str | None
    browser: str | None
    username: str
    password_file: str | None
    workspace: str
    pid: int | None


class Workspace:
    """Making one touches nothing; `start` creates the folder and `stop` keeps it."""

    username = configuration.USERNAME

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path).expanduser().resolve()
        self._home = self.path / "neo4j-home"
        self.password_file = self._home / "password"

    @classmethod
    def locate(cls, named: Path | str | None = None) -> "Workspace":
        """The workspace that is named, else RESILIENCE_WORKSPACE's, else `.resilience` in the current folder."""
        return cls(named or os.environ.get("RESILIENCE_WORKSPACE") or DEFAULT_FOLDER)

    @property
    def exists(self) -> bool:
        return self._home.is_dir()

    @property
    def bolt(self) -> str:
        return f"bolt://{ports.HOST}:{self._started_state().bolt_port}"

    @property
    def browser(self) -> str:
        return f"http://{ports.HOST}:{self._started_state().http_port}/browser/"

    @property
    def password(self) -> str:
        with self._plain_errors():
            if not self.password_file.exists():
                raise ResilienceError(
                    f"{self.password_file} is missing. Run `{self.command('stop')}`; "
                    "the next start makes a new password and keeps the graph."
                )
            return self.password_file.read_text(encoding="utf-8").strip()

    @property
    def pid(self) -> int | None:
        """The id of the live server that was started for this folder, or None."""
        state = read_state(self._home)
        if state is None or state.pid is None or process.find(state.pid, self._home) is None:
            return None
        return state.pid

    def command(self, action: str) -> str:
        """The `resilience db …` line that reaches this workspace from the current folder."""
        if self.path == Workspace(DEFAULT_FOLDER).path == Workspace.locate().path:
            return f"resilience db {action}"
        path = self.path.relative_to(Path.cwd()) if self.path.is_relative_to(Path.cwd()) else self.path
        quoted = f'"{path}"' if os.name == "nt" else shlex.quote(str(path))
        return f"resilience db {action} --workspace {quoted}"

    def status(self) -> ServerStatus:
        running = self._is_serving()
        return ServerStatus(
            running=running,
            bolt=self.bolt if running else None,
            browser=self.browser if running else None,
            username=self.username,
            password_file=str(self.password_file) if self.password_file.is_file() else None,
            workspace=str(self.path),
            pid=self.pid,
        )

    def create(self) -> None:
        """Make the folder, private to its owner and ignored by git. Call it before putting files of your own there."""
        with self._plain_errors():
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not any(self.path.iterdir()):  # never hide from git a folder that holds the user's own work
                _ignore_in_git(self.path)
            self._home.mkdir(mode=0o700, exist_ok=True)
            _ignore_in_git(self._home)

    def start(self, launched: Callable[[], None] = lambda: None) -> None:
        """Return once the server answers, starting it if need be. `launched` is called as the wait for that begins."""
        if self._is_serving():
            return
        from resilience_graph.server import boot  # only now, as most commands find the server running

        self.create()
        with self._plain_errors(), self._lock():
            state = read_state(self._home)
            if state and self.pid and boot.becomes_ready(state):  # another command launched it
                return
            self._end_servers()
            self._ensure_password()
            boot.boot(self._home, launched)
        log.info("Started Neo4j in %s. It keeps running; stop it with: %s", self.path, self.command("stop"))

    def stop(self) -> bool:
        """Return once the server has ended, and say whether there was one. The data stays."""
        with self._plain_errors():
            if not self.exists:  # a server outlives the deletion of its folder
                return self._end_servers()
            with self._lock():
                return self._end_servers()

    def colour_classes(self, labels: Iterable[str]) -> None:
        """Give each of these class labels a colour, from the next time that Browser's page is loaded."""
        from resilience_graph.server.browser import write_preset

        with self._plain_errors(), self._lock():
            write_preset(self._home, labels)

    def _is_serving(self) -> bool:
        state = read_state(self._home)
        return state is not None and state.ready and self.pid is not None and ports.bolt_answers(state.bolt_port)

    def _started_state(self) -> ServerState:
        state = read_state(self._home)
        if state is None:
            raise ResilienceError(f"The server of {self.path} has not been started. Run: {self.command('start')}")
        return state

    def _end_servers(self) -> bool:
        servers = process.find_all(self._home) + self._servers_from_before_a_move()
        for server in servers:
            process.end(server)
        return bool(servers)

    def _servers_from_before_a_move(self) -> list[psutil.Process]:
        state = read_state(self._home)
        if state is None or state.pid is None or Path(state.home) == self._home:
            return []
        original = read_state(Path(state.home))
        if original and original.pid == state.pid:  # this folder is a copy, and that server is the original's
            return []
        server = process.find(state.pid, Path(state.home))
        return [server] if server else []

    def _ensure_password(self) -> None:
        if not self.password_file.exists():
            configuration.forget_users(self._home)
            write_privately(self.password_file, secrets.token_hex(16) + "\n")
        configuration.write_initial_password(self._home, self.password)

    @contextmanager
    def _lock(self) -> Iterator[None]:
        with exclusively(self._home / "server.lock", "Waiting for another command that is starting or stopping Neo4j."):
            yield

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ResilienceError(
                f"Cannot use {self.path} as a workspace: {error.strerror} ({error.filename or self._home}). "
                f"It must be a folder that you can write to, on a disk with room; {option('workspace')} names another."
            ) from error


def _ignore_in_git(folder: Path) -> None:
    (folder / ".gitignore").write_text("*\n", encoding="utf-8")
