"""What Neo4j reads as it starts: its settings and its first password."""

import hashlib
import secrets
import shutil
from pathlib import Path

from resilience_graph.server.files import write_privately
from resilience_graph.server.ports import HOST

USERNAME = "neo4j"
GUIDE_PAGE = "resilience.html"

_HASH_ROUNDS = 1024


def write_settings(home: Path, bolt_port: int, http_port: int) -> None:
    """Write neo4j.conf. It holds no path, so a workspace can move."""
    settings = {
        "server.default_listen_address": HOST,
        "server.default_advertised_address": HOST,
        "server.bolt.listen_address": f":{bolt_port}",
        "server.bolt.advertised_address": f":{bolt_port}",
        "server.http.listen_address": f":{http_port}",
        "server.http.advertised_address": f":{http_port}",
        "server.memory.pagecache.size": "256m",
        # By default each of the two databases reserves 256 MB of log, and keeps up to 2 GB of it.
        "db.tx_log.preallocate": "false",
        "db.tx_log.rotation.size": "32m",
        "db.tx_log.rotation.retention_policy": "keep_none",
        # Internal settings are safe to use because the version is pinned. These shorten every stop and start.
        "internal.dbms.bolt.netty_server_shutdown_quiet_period": "0",
        "internal.dbms.dump_diagnostics": "false",
        "dbms.usage_report.enabled": "false",
        "client.allow_telemetry": "false",
        "server.bolt.telemetry.enabled": "false",
        "browser.remote_content_hostname_whitelist": HOST,
        "browser.post_connect_cmd": f"play http://{HOST}:{http_port}/browser/{GUIDE_PAGE}",
        "dbms.security.http_static_content_security_policy_header": _content_security_policy(bolt_port, http_port),
    }
    lines = ["# Rewritten at every start.", *(f"{name}={value}" for name, value in settings.items())]
    write_privately(home / "conf" / "neo4j.conf", "\n".join(lines) + "\n")


def _content_security_policy(bolt_port: int, http_port: int) -> str:
    """Keep Browser from reaching anything but this server: left alone, it loads trackers."""
    own_addresses = " ".join(
        f"ws://{host}:{bolt_port} http://{host}:{bolt_port} http://{host}:{http_port}" for host in (HOST, "localhost")
    )
    return (
        "default-src 'self'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        f"font-src 'self' data:; worker-src 'self' blob:; frame-ancestors 'none'; connect-src 'self' {own_addresses}"
    )


def forget_users(home: Path) -> None:
    """Drop the system database, which in Community holds only the users. Neo4j makes it again; the graph stays."""
    for folder in ("databases", "transactions"):
        if (system := home / "data" / folder / "system").exists():
            shutil.rmtree(system)


def write_initial_password(home: Path, password: str) -> None:
    """Write what `neo4j-admin dbms set-initial-password` writes, which would show the password in the process list.

    Neo4j reads the file only while it has no users.
    """
    salt = secrets.token_bytes(32)
    digest = salt + password.encode()
    for _ in range(_HASH_ROUNDS):
        digest = hashlib.sha256(digest).digest()
    entry = f"{USERNAME}:SHA-256,{digest.hex().upper()},{salt.hex().upper()},{_HASH_ROUNDS}:\n"
    write_privately(home / "data" / "dbms" / "auth.ini", entry)
