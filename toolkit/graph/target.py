"""Which server to use, and what its failures mean to a user."""

import os
import re
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from resilience_graph.errors import ResilienceError, causes_of
from resilience_graph.server.workspace import Workspace

# The password may hold any character, so the host starts after the last @.
_URI = re.compile(
    r"(?P<scheme>(?:bolt|neo4j)(?:\+s|\+ssc)?://)(?:(?P<username>[^:]*)(?::(?P<password>.*))?@)?"
    r"(?P<host>(?:[\w.-]+|\[[\w:.%]+\])(?::\d{1,5})?)/?(?P<routing>\?[^@#]*)?"
)
_BAD_URI = (  # it never repeats the address, which may hold a password
    "The server's address (NEO4J_URI) is not understood. "
    "Write it as bolt://HOST:7687, or as neo4j+s://HOST for an encrypted server."
)
UNCHANGED = "Nothing was changed."
_LONGEST_QUOTE = 300  # characters of the server's own words


@dataclass(frozen=True)
class Target:
    address: str  # fit to show
    username: str
    password: str | None = field(repr=False)
    database: str | None  # None: the user's home database
    workspace: Workspace | None = None
    routing: str = field(default="", repr=False)  # the URI's query

    @classmethod
    def choose(
        cls,
        workspace: Path | str | None,
        uri: str | None,
        username: str | None,
        password: str | None,
        database: str | None,
        launched: Callable[[], None] = lambda: None,
    ) -> "Target":
        """An argument beats RESILIENCE_WORKSPACE, which beats NEO4J_URI. `launched` is for `Workspace.start`."""
        if workspace and uri:
            raise ResilienceError("Give a workspace or a uri, not both.")
        if not (uri or workspace or os.environ.get("RESILIENCE_WORKSPACE")):
            uri = os.environ.get("NEO4J_URI")
        if uri:
            return cls._of_uri(uri, username, password, database)
        if username or password or database:
            raise ResilienceError("A workspace has its own user, password and database. Give uri= too, or drop them.")
        if "://" in str(workspace):
            raise ResilienceError("A workspace is a folder. Name a server with NEO4J_URI, or with connect(uri=…).")
        local = Workspace.locate(workspace)
        local.start(launched)
        return cls(local.bolt, local.username, local.password, "neo4j", local)

    @classmethod
    def _of_uri(cls, uri: str, username: str | None, password: str | None, database: str | None) -> "Target":
        parts = _URI.fullmatch(uri.strip())
        if parts is None:
            raise ResilienceError(_BAD_URI)
        return cls(
            address=parts["scheme"] + parts["host"],
            username=username or unquote(parts["username"] or "") or os.environ.get("NEO4J_USERNAME") or "neo4j",
            password=password or unquote(parts["password"] or "") or os.environ.get("NEO4J_PASSWORD") or None,
            database=database or os.environ.get("NEO4J_DATABASE") or None,
            routing=parts["routing"] or "",
        )

    def __str__(self) -> str:
        if self.workspace:
            return f"{self.address} (workspace {self.workspace.path})"
        return f"{self.address} (database {self.database})" if self.database else self.address

    @contextmanager
    def plain_errors(self) -> Iterator[None]:
        """Turn whatever the driver raises into a ResilienceError."""
        from neo4j.exceptions import DriverError, Neo4jError

        try:
            yield
        except (DriverError, Neo4jError) as error:
            raise ResilienceError(self._explain(error)) from None
        except UnicodeEncodeError:  # bytes of another encoding, in a file's name or a flag
            raise ResilienceError(f"A name holds bytes that are not text. {UNCHANGED} Retype or rename it.") from None

    def unreachable(self) -> str:
        remedy = "Check that it runs, and that NEO4J_URI names its Bolt port with the right scheme (+s if encrypted)."
        if self.workspace:
            remedy = (
                "Run the command again, or call connect() again: either restarts it. "
                "If a large write stops it each time, set RESILIENCE_HEAP higher, such as 8g."
            )
        return f"Neo4j at {self.address} does not answer. {UNCHANGED} {remedy}"

    def _explain(self, error: Exception) -> str:
        from neo4j import exceptions

        if isinstance(error, exceptions.IncompleteCommit):
            return (
                f"Neo4j at {self.address} stopped answering as it saved. The graph holds all of this change or none "
                "of it. Run the command again."
            )
        for behind in causes_of(error):
            if isinstance(behind, ssl.SSLCertVerificationError):
                return (
                    f"Neo4j at {self.address} has a certificate that is not trusted ({behind.verify_message}). Set "
                    "SSL_CERT_FILE to a PEM file with its issuer's; or, if it signed its own, write +ssc for +s."
                )
        if isinstance(error, exceptions.ServiceUnavailable | exceptions.SessionExpired):
            return self.unreachable()
        if isinstance(error, exceptions.ConfigurationError):
            return _BAD_URI
        code = str(getattr(error, "code", "")).rpartition(".")[2]
        words = str(error.message if isinstance(error, exceptions.Neo4jError) else error)
        if self.password:
            words = words.replace(self.password, "…")
        words = words.strip().partition("\n")[0][:_LONGEST_QUOTE].rstrip(".")
        if cause := self._known_causes().get(code):
            is_quoted = (
                "Memory" in code or "Forbidden" in code or code in ("NotALeader", "WriteOnReadOnlyAccessDatabase")
            )
            return f"Neo4j at {self.address} {cause}" + f' It said: "{words}."' * is_quoted
        return f"Neo4j at {self.address} reports: {words}. {UNCHANGED}"

    def _known_causes(self) -> dict[str, str]:
        """By the last word of Neo4j's status code."""
        sign_in = "Check NEO4J_USERNAME and NEO4J_PASSWORD."
        more_memory = "Raise the setting that it names, or else its heap; if you cannot, work on a smaller inventory."
        restart = "restart it"
        if self.workspace:
            restart = f"run `{self.workspace.command('stop')}`"
            sign_in = f"Write the current one in {self.workspace.password_file}, or delete that file and {restart}."
            more_memory = f"Set RESILIENCE_HEAP higher, such as 8g, {restart} and try again."
        causes = {
            "Unauthorized": f"refused the password. {sign_in}",
            "AuthenticationRateLimit": f"refused too many passwords. Wait a few seconds. {sign_in}",
            "CredentialsExpired": "wants a new password for this user. Set one in Browser.",
            "DatabaseNotFound": f"has no database {self.database!r}. Check NEO4J_DATABASE, or leave it unset.",
            "DatabaseUnavailable": f"is starting or stopping. {UNCHANGED} Try again shortly.",
            "Forbidden ForbiddenOnReadOnlyDatabase WriteOnReadOnlyAccessDatabase NotALeader": (
                "does not let this user write there. Use an account and a database that allow it."
            ),
            "MemoryPoolOutOfMemoryError OutOfMemoryError TransactionOutOfMemoryError TransactionMemoryLimit": (
                f"ran out of memory. {UNCHANGED} {more_memory}"
            ),
            "LockAcquisitionTimeout DeadlockDetected": (
                f"is busy with another write to this graph. {UNCHANGED} Try again when that has ended."
            ),
            "TransactionTimedOut TransactionTimedOutClientConfiguration Terminated LockClientStopped": (
                f"ended the transaction early. {UNCHANGED} Try again, and check its db.transaction.timeout."
            ),
            "TransactionLogError TransactionStartFailed TransactionCommitFailed": (
                f"cannot save, and its disk may be full. Free some space, {restart} and try again."
            ),
        }
        return {code: cause for codes, cause in causes.items() for code in codes.split()}
