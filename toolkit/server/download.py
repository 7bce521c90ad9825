"""Fetch Neo4j's jars, once per user, each checked against the SHA-256 in jars.sha256.

Neo4j is GPL-3, so it is fetched from its makers' Maven artifacts and runs as a separate process.
"""

import hashlib
import os
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from importlib import resources
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import urlsplit

from resilience_graph import progress
from resilience_graph.errors import ResilienceError, log
from resilience_graph.machine import cache_folder
from resilience_graph.server.files import exclusively
from resilience_graph.server.transfer import Fault, host_of, sha256_of, transfer

NEO4J_VERSION = "5.26.30"
BROWSER_VERSION = "5.24.0"
BROWSER_JAR = f"neo4j-browser-{BROWSER_VERSION}.jar"

_PARALLEL_REQUESTS = 6
_ATTEMPTS = 3
_RETRY_PAUSE_S = 0.5
_LONGEST_PAUSE_S = 120  # a repository that asks for more is better tried later
_MOST_PAUSES = 6


class Jar(NamedTuple):
    sha256: str
    path: str  # relative to the root of a Maven repository

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name


def pinned_jars() -> list[Jar]:
    listing = resources.files("resilience_graph.server").joinpath("jars.sha256").read_text(encoding="utf-8")
    return [Jar(*line.split()) for line in listing.splitlines()]


def jar_folder() -> Path:
    """Where this release's jars are kept. The name follows the list, so two releases never share a folder."""
    if (cache_folder() / BROWSER_JAR).is_file():  # the setting names a copy of this very folder
        return cache_folder()
    edition = hashlib.sha256("".join(jar.sha256 for jar in pinned_jars()).encode()).hexdigest()[:8]
    return cache_folder() / f"neo4j-{NEO4J_VERSION}-{edition}"


def fetch(jars: Sequence[Jar], folder: Path) -> None:
    """Make `folder` hold every jar, intact. Only missing or damaged ones touch the network."""
    try:
        if not _missing(jars, folder):
            return
        folder.mkdir(parents=True, exist_ok=True)
        with exclusively(folder / "download.lock", "Waiting for another command to finish downloading Neo4j."):
            if missing := _missing(jars, folder):
                _download_all(missing, folder)
    except OSError as error:
        raise ResilienceError(
            f"Cannot keep Neo4j in {folder}: {error.strerror or error}. "
            "It needs 150 MB; make room there, or set RESILIENCE_CACHE to another folder."
        ) from error


def _missing(jars: Sequence[Jar], folder: Path) -> list[Jar]:
    return [jar for jar in jars if not (folder / jar.name).is_file() or sha256_of(folder / jar.name) != jar.sha256]


def _repository() -> str:
    from jgo.constants import MAVEN_CENTRAL_URL

    address = (os.environ.get("RESILIENCE_MAVEN_MIRROR") or MAVEN_CENTRAL_URL).rstrip("/")
    with suppress(ValueError):
        parts = urlsplit(address)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:  # a bad port raises
            return address
    raise ResilienceError("RESILIENCE_MAVEN_MIRROR is not a web address. Write it like https://HOST/PATH.")


def _download_all(jars: Sequence[Jar], folder: Path) -> None:
    repository = _repository()
    log.info("Downloading Neo4j %s Community (GPL-3) into %s. This happens once.", NEO4J_VERSION, folder)
    pool, pause = ThreadPoolExecutor(_PARALLEL_REQUESTS), _Pause()
    try:
        with progress.task("Downloading Neo4j", total=len(jars)) as bar:
            for download in as_completed([pool.submit(_download, jar, repository, folder, pause) for jar in jars]):
                download.result()
                bar.advance(1)
    finally:
        pause.cancelled.set()
        pool.shutdown(cancel_futures=True)


class _Pause:
    """When the repository asks one request to wait, all of them do."""

    def __init__(self) -> None:
        self.cancelled = threading.Event()
        self._until = 0.0

    def extend(self, seconds: float) -> None:
        if self._until < time.monotonic():
            log.info("The repository is busy, and asks for a pause of %.0f s. Waiting.", seconds)
        self._until = max(self._until, time.monotonic() + seconds)

    def sit_out(self) -> None:
        while (left := self._until - time.monotonic()) > 0 and not self.cancelled.wait(left):
            pass


def _download(jar: Jar, repository: str, folder: Path, pause: _Pause) -> None:
    """A jar gets its real name only once it is whole and verified."""
    partial = folder / f"{jar.name}.part"
    failures = pauses = 0
    try:
        pause.sit_out()
        while not pause.cancelled.is_set():
            fault = transfer(f"{repository}/{jar.path}", partial, jar.sha256)
            if fault is None:
                partial.replace(folder / jar.name)
                return
            if fault.wait_s is not None and fault.wait_s <= _LONGEST_PAUSE_S and (pauses := pauses + 1) <= _MOST_PAUSES:
                pause.extend(fault.wait_s)
            elif fault.wait_s is None and (failures := failures + 1) < _ATTEMPTS:
                time.sleep(failures * _RETRY_PAUSE_S)
            else:
                raise _failure(jar, repository, folder, fault)
            pause.sit_out()
    finally:
        partial.unlink(missing_ok=True)


def _failure(jar: Jar, repository: str, folder: Path, fault: Fault) -> ResilienceError:
    return ResilienceError(
        f"Cannot download {jar.name} from {host_of(repository)}: {fault.cause}. {fault.remedy} Running the command "
        "again keeps what has arrived. Or set RESILIENCE_MAVEN_MIRROR to a mirror of Maven Central. With no network, "
        f"copy the folder {folder.name} from a machine that has it, and set RESILIENCE_CACHE to the copy."
    )
