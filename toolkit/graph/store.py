"""The sole owner of transactions.

Neo4j lets a reader see part of another's commit, so reads take the lock on :Meta just as writes do, and commands
queue. Transactions are not retried: while the lock is held only a failing server or a stranger's write can end one,
and both deserve a message. A change too large for one transaction goes through journal.py, and is settled before
anyone reads.
"""

import logging
import re
import secrets
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

import neo4j
from neo4j.exceptions import ClientError, DriverError, Neo4jError, TransientError

from resilience_graph.cypher import statement
from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph.journal import REDO, Journal
from resilience_graph.graph.meta import FIRST_FORMAT, checked_meta, is_unfinished
from resilience_graph.graph.target import Target
from resilience_graph.graph.transaction import Transaction

logging.getLogger("neo4j.io").addHandler(
    logging.NullHandler()
)  # or Python prints its account of each error beside ours

_OLDEST_SERVER = (5, 26)  # the first with dynamic labels and types
_CONNECT_SECONDS = 15
_QUIET_WAIT_SECONDS = 3
_SCHEMA_ATTEMPTS = 8
_READ_ONLY = ("Forbidden", "ForbiddenOnReadOnlyDatabase", "WriteOnReadOnlyAccessDatabase", "NotALeader")


def check_version(agent: str, address: str) -> None:
    """Refuse an old server, by its agent string, such as Neo4j/5.26.30 or Neo4j/2025.01.0."""
    version = re.search(r"(\d+)\.(\d+)", agent)
    if version and (int(version[1]), int(version[2])) < _OLDEST_SERVER:
        raise ResilienceError(
            f"The server at {address} is Neo4j {version[0]}, and 5.26 or later is needed. "
            "Upgrade it, or unset NEO4J_URI to use a workspace."
        )


class Store:
    def __init__(self, target: Target) -> None:
        self.target = target
        self._has_schema = False
        self._client = secrets.token_hex(4)  # tells our transactions from others' in the server's list
        self._open = threading.local()  # the thread's transaction, so that a nested block does not wait for itself
        with target.plain_errors():
            self._driver = neo4j.GraphDatabase.driver(
                target.address + target.routing,
                auth=(target.username, target.password) if target.password else None,
                connection_timeout=_CONNECT_SECONDS,
                liveness_check_timeout=0,  # a notebook's connection may outlive a restart of the server
                telemetry_disabled=True,
            )
        self._closed = False
        try:
            self._greet()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._closed = True
        self._driver.close()

    def meta(self) -> dict[str, Any]:
        """The properties of :Meta, without waiting for any write but a large one."""
        if current := getattr(self._open, "transaction", None):
            return dict(current.meta)
        if not is_unfinished(meta := self._found_meta()):
            return checked_meta(meta)
        with self.read() as transaction:
            return dict(transaction.meta)

    def query(self, text: str, parameters: Mapping[str, Any] | None = None) -> tuple[list[str], list[neo4j.Record]]:
        """The columns and rows of one statement, with no lock. The server refuses it if it would write."""
        with self._begin(neo4j.READ_ACCESS) as inner:
            result = inner.run(text, dict(parameters or {}))
            return list(result.keys()), list(result)

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        """A transaction that sees one revision throughout. Keep it short: other commands wait for it."""
        if current := getattr(self._open, "transaction", None):
            yield current
            return
        with self._locked(may_refuse=True) as held:
            if held:
                with self._holding(Transaction(*held, self._begin_writing)) as transaction:
                    yield transaction
                return
        # One who may not write cannot lock, but can notice that a write went by.
        meta, begin = self._settled_meta(), partial(self._begin, neo4j.READ_ACCESS)
        with begin() as inner, self._holding(Transaction(inner, meta, begin)) as transaction:
            yield transaction
        _expect(meta["revision"], self._settled_meta()["revision"])

    @contextmanager
    def write(self, *, expect: int | None = None) -> Iterator[Transaction]:
        """A change that is saved whole when the block ends, or not at all. Call its `changed` if data changed.

        `expect` is the revision that the work was based on; the write is refused at any other.
        """
        if current := getattr(self._open, "transaction", None):
            assert current.writes, "a write cannot begin inside a read"
            _expect(expect, current.revision)
            yield current
            current.flush()
            return
        self.ensure_schema()
        with self._locked() as held, ExitStack() as turn:
            assert held

            def take_turn() -> tuple[neo4j.Transaction, Journal]:
                return turn.enter_context(self._turn()), Journal(self._begin_writing)

            transaction = Transaction(*held, self._begin_writing, take_turn)
            try:
                with self._holding(transaction):
                    _expect(expect, transaction.revision)
                    yield transaction
                transaction.save()
            except BaseException:
                if transaction.journal:
                    with suppress(ResilienceError):  # then it is left to the next command
                        self._settle(own=transaction.journal)
                raise
            if transaction.journal:
                transaction.journal.settle(REDO)

    @contextmanager
    def _locked(self, *, may_refuse: bool = False) -> Iterator[tuple[neo4j.Transaction, dict[str, Any]] | None]:
        """A transaction that holds :Meta, and its properties; or None for one who may not write."""
        while True:
            with self._begin_writing() as inner:
                try:
                    meta = self._wait_for(inner, "store/lock", format=FIRST_FORMAT)[0]["meta"]
                except Neo4jError as error:
                    if not (may_refuse and str(error.code).endswith(_READ_ONLY)):
                        raise
                    break
                if not is_unfinished(meta):
                    yield inner, dict(meta)
                    return
            with self._turn():
                self._settle()
        yield None

    @contextmanager
    def _turn(self) -> Iterator[neo4j.Transaction]:
        """The lock of a large change, which commits to :Meta and so cannot hold that. It ends with its holder."""
        with self._begin_writing() as inner:
            self._wait_for(inner, "journal/lock", key="lock/turn")
            yield inner

    def _settle(self, own: Journal | None = None) -> None:
        """A writer that has failed may have lost its turn too, so it touches no change but its `own`."""
        journal = Journal(self._begin_writing)
        if side := journal.take_over(own):
            log.warning(
                "%s was cut short in a large change%s.",
                "This command" if own else "An earlier command",
                " that it had saved. Finishing it" if side == REDO else ". Undoing what it wrote",
            )
            journal.settle(side)

    def _found_meta(self) -> dict[str, Any]:
        _, rows = self.query(statement("store/meta"))
        return dict(rows[0]["meta"]) if rows else {}

    def _settled_meta(self) -> dict[str, Any]:
        if is_unfinished(meta := self._found_meta()):
            raise ResilienceError(
                "A large change to this graph is under way, or was cut short. Try again when it has ended; "
                "any command by a user who may write ends one that was cut short."
            )
        return checked_meta(meta)

    def _greet(self) -> None:
        try:
            with self.target.plain_errors():
                check_version(self._driver.get_server_info().agent, self.target.address)
        except (ValueError, OverflowError):  # the driver's words for an unknown host and an impossible port
            raise ResilienceError(self.target.unreachable()) from None
        self.meta()

    @contextmanager
    def _session(self, access: str) -> Iterator[neo4j.Session]:
        if self._closed:
            raise ResilienceError("This graph is closed. Call connect() again.")
        with self.target.plain_errors():
            session = self._driver.session(
                database=self.target.database,
                default_access_mode=access,
                fetch_size=-1,
                # An empty graph would warn of every label. Set on the driver, this would hide an old server's version.
                notifications_min_severity="OFF",
                bookmark_manager=self._driver.execute_query_bookmark_manager,  # in a cluster, read our own writes
            )
            try:
                yield session
            except KeyboardInterrupt:
                # Closing politely would wait for the running statement. The server rolls back a dropped connection.
                with suppress(AttributeError):  # the driver has no public way
                    session._handle_cancellation()
                raise
            finally:
                with suppress(DriverError, Neo4jError):
                    session.close()  # rolls back what was not committed

    @contextmanager
    def _begin(self, access: str) -> Iterator[neo4j.Transaction]:
        with self._session(access) as session:
            yield session.begin_transaction(metadata={"app": "resilience", "client": self._client})

    def _begin_writing(self) -> AbstractContextManager[neo4j.Transaction]:
        return self._begin(neo4j.WRITE_ACCESS)

    @contextmanager
    def _holding(self, transaction: Transaction) -> Iterator[Transaction]:
        self._open.transaction = transaction
        try:
            yield transaction
        finally:
            self._open.transaction = None

    def _wait_for(self, inner: neo4j.Transaction, lock: str, **parameters: Any) -> list[neo4j.Record]:
        locked = threading.Event()
        threading.Thread(target=self._say_if_blocked, args=(locked,), daemon=True).start()
        try:
            return list(inner.run(statement(lock), parameters))
        finally:
            locked.set()

    def _say_if_blocked(self, locked: threading.Event) -> None:
        """A server that has just started is slow too, so ask it whether anything is in the way."""
        with suppress(ResilienceError):
            while not locked.wait(_QUIET_WAIT_SECONDS):
                with self._session(neo4j.WRITE_ACCESS) as session:
                    is_blocked = session.run(statement("store/is_blocked"), client=self._client).single(strict=True)[0]
                if is_blocked and not locked.is_set():
                    log.info("Waiting for another command, or a transaction in Browser, to finish with this graph.")
                    return

    def ensure_schema(self) -> None:
        """Neo4j cannot change schema and data in one transaction, so this comes first. Two commands may race here."""
        if self._has_schema:
            return
        log.info("Writing to %s", self.target)
        with self._session(neo4j.WRITE_ACCESS) as session:
            for attempt in range(_SCHEMA_ATTEMPTS):
                try:
                    if _complete_schema(session, repair=attempt >= _SCHEMA_ATTEMPTS // 2):
                        self._has_schema = True
                        return
                except (ClientError, TransientError) as error:
                    if not (".Schema." in str(error.code) or str(error.code).endswith("DeadlockDetected")):
                        raise
                time.sleep(0.2 * attempt)
        raise ResilienceError(
            "Cannot make the constraint resilience_key and the index resilience_location. "
            "Drop any other index on the key or location of :Resilience nodes, and try again."
        )


def _complete_schema(session: neo4j.Session, *, repair: bool) -> bool:
    """Say whether the constraint and the index are ready, and make what is missing."""
    found = {row["name"]: row for row in session.run(statement("store/indexes"))}
    key, location = found.get("resilience_key"), found.get("resilience_location")
    steps = []
    if not (key and key["constraint"]):
        steps += ["drop_orphan_index"] if key and repair else []
        steps += ["create_key_constraint"]
    if not (location and location["state"] == "ONLINE"):
        steps += ["create_location_index", "await_location_index"]
    for step in steps:
        session.run(statement(f"store/{step}")).consume()
    return not steps


def _expect(expected: int | None, found: int) -> None:
    if expected is not None and expected != found:
        raise ResilienceError(
            f"The graph changed while this command worked (revision {expected} became {found}), "
            "so its results were not saved. Run it again."
        )
