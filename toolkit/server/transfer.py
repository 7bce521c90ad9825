"""One attempt to download a file, and what its failure means to a user. No message repeats a password."""

import hashlib
import os
import re
import socket
import ssl
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from resilience_graph.errors import causes_of

if TYPE_CHECKING:
    import requests

_SILENCE_LIMIT_S = 30
_USUAL_PAUSE_S = 5.0  # where a busy server does not say how long
_SIGN_IN = "Write its user and password in HTTPS_PROXY, as http://USER:PASSWORD@HOST:PORT."
_CERTIFICATES = "Set REQUESTS_CA_BUNDLE to a PEM file with your organisation's certificates."


class Fault(NamedTuple):
    cause: str
    remedy: str = "Check the network."
    wait_s: float | None = None  # the server is busy, and asks for this pause


def host_of(address: str) -> str:
    return address.rpartition("://")[2].rpartition("@")[2].partition("/")[0]


def sha256_of(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def transfer(url: str, target: Path, sha256: str) -> Fault | None:
    import requests

    bundle = next((name for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE") if os.environ.get(name)), None)
    if bundle and url.startswith("https") and not Path(os.environ[bundle]).exists():
        return Fault(f"{bundle} names {os.environ[bundle]}, which does not exist", _CERTIFICATES)
    try:
        with requests.get(url, stream=True, timeout=_SILENCE_LIMIT_S) as response:
            if not response.ok:
                return _refusal(response)
            with target.open("wb") as file:
                file.writelines(response.iter_content(1 << 16))
    except requests.RequestException as error:
        return _broken(error, url)
    if sha256_of(target) == sha256:
        return None
    if "html" in response.headers.get("Content-Type", ""):
        return Fault(
            "a web page came in its place", "A proxy or a guest network may want you to sign in, in a browser."
        )
    return Fault("what arrived has the wrong checksum")


def _refusal(response: "requests.Response") -> Fault:
    status, asked = response.status_code, response.headers.get("Retry-After")
    if status == 429 or (status == 503 and asked):
        wait_s = _seconds(asked or "")
        return Fault(f"the server is busy (HTTP {status})", f"It asks for a pause of {wait_s:,.0f} s.", wait_s)
    if status == 407:
        return Fault("the proxy wants a password (HTTP 407)", _SIGN_IN)
    return Fault(f"the server answered HTTP {status}")


def _seconds(retry_after: str) -> float:
    """The header gives seconds or a date."""
    if re.fullmatch(r"\s*\d+\s*", retry_after, re.ASCII):
        return float(retry_after)
    with suppress(ValueError, TypeError):
        return max(0.0, (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds())
    return _USUAL_PAUSE_S


def _broken(error: "requests.RequestException", url: str) -> Fault:
    from requests import exceptions, utils

    causes = list(causes_of(error))
    if certificate := next((each for each in causes if isinstance(each, ssl.SSLCertVerificationError)), None):
        return Fault(f"its certificate is not trusted ({certificate.verify_message})", _CERTIFICATES)
    proxy = host_of(utils.select_proxy(url, utils.get_environ_proxies(url)) or "")
    if proxy and isinstance(error, exceptions.InvalidURL | exceptions.InvalidSchema):
        return Fault("the proxy's address is not understood", "Write HTTPS_PROXY as http://HOST:PORT.")
    if isinstance(error, exceptions.ProxyError):
        answer = re.search(r"Tunnel connection failed: (\d+)", str(error))
        if answer and answer[1] == "407":
            return Fault(f"the proxy {proxy} wants a password (HTTP 407)", _SIGN_IN)
        if answer:
            return Fault(f"the proxy {proxy} refused (HTTP {answer[1]})", "Ask its keepers to allow that host.")
        return Fault(f"the proxy {proxy} does not answer", "Check HTTPS_PROXY and HTTP_PROXY.")
    if isinstance(error, exceptions.SSLError):
        return Fault(
            "the encrypted connection failed", "Check that the address, and any proxy's, has the right scheme."
        )
    behind_a_proxy = "Check the network, and set HTTPS_PROXY if it has a proxy."
    if any(isinstance(each, socket.gaierror) for each in causes):
        return Fault("that name cannot be looked up", behind_a_proxy)
    if isinstance(error, exceptions.Timeout):
        return Fault(f"it was silent for {_SILENCE_LIMIT_S} s", behind_a_proxy)
    return Fault("the connection failed or broke off", behind_a_proxy)
