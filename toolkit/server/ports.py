"""Loopback ports: finding free ones, and asking whether Neo4j answers on one."""

import os
import random
import socket

from resilience_graph.errors import ResilienceError

HOST = "127.0.0.1"

# Below the ranges that operating systems lend to outgoing connections, so a workspace can usually keep its ports.
_RANGE = range(20000, 32000)
_BOLT_GREETING = bytes.fromhex("6060b017 00040405" + "00000000" * 3)  # the magic number, then "any of 5.0 to 5.4"


def free_port(preferred: int | None, *, other_than: int | None = None) -> int:
    """The preferred port if it is free, else any free one."""
    for port in [preferred, *random.SystemRandom().sample(_RANGE, 100)]:
        if port is not None and port != other_than and _is_free(port):
            return port
    raise ResilienceError(
        f"Cannot listen on any port of {HOST}. Allow local servers on this machine, or set NEO4J_URI to use your own."
    )


def _is_free(port: int) -> bool:
    with socket.socket() as probe:
        if os.name == "posix":  # as Neo4j does, so that connections which have just closed do not count
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True


def bolt_answers(port: int) -> bool:
    """Whether a Bolt handshake succeeds. A bare connection would also succeed while a killed server winds up."""
    try:
        with socket.socket() as connection:
            connection.settimeout(5)
            connection.connect((HOST, port))
            connection.sendall(_BOLT_GREETING)
            return len(connection.recv(4)) == 4
    except OSError:
        return False
