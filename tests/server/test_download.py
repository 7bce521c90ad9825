import hashlib
import os
import re
import ssl
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from resilience_graph.errors import ResilienceError
from resilience_graph.graph.connection import connect
from resilience_graph.server import download
from resilience_graph.server.download import Jar, fetch

CONTENTS = {"org/a/1/a-1.jar": b"first" * 30_000, "org/b/2/b-2.jar": b"second" * 30_000}
JARS = [Jar(hashlib.sha256(content).hexdigest(), path) for path, content in CONTENTS.items()]
WHOLE = {jar.name: CONTENTS[jar.path] for jar in JARS}


class Repository(BaseHTTPRequestHandler):
    """Serves CONTENTS, after playing on b-2.jar each fault that the test has queued."""

    def do_GET(self):
        path = self.path.removeprefix("/maven/")
        self.server.requests.append(path)
        self.server.times.append(time.monotonic())
        fault = self.server.faults.pop(0) if self.server.faults and path == JARS[1].path else None
        if fault == "missing":
            return self.send_error(404)
        if fault and fault.startswith("busy"):
            self.send_response(429)
            self.send_header("Retry-After", fault.removeprefix("busy "))
            return self.end_headers()
        body = CONTENTS[path]
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({None: body, "cut": body[:100_000], "altered": body[::-1]}[fault])

    def do_CONNECT(self):
        self.send_error(self.server.faults[0])

    def log_message(self, *args):
        pass


@pytest.fixture
def mirror(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Repository) as server:
        server.requests, server.times, server.faults = [], [], []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("RESILIENCE_MAVEN_MIRROR", f"http://me:hunter2@127.0.0.1:{server.server_port}/maven/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(download, "_RETRY_PAUSE_S", 0)
        yield server
        server.shutdown()


def files_in(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.suffix != ".lock"}


def test_a_full_cache_needs_no_network(mirror, tmp_path):
    fetch(JARS, tmp_path)
    fetch(JARS, tmp_path)
    assert files_in(tmp_path) == WHOLE
    assert sorted(mirror.requests) == list(CONTENTS)


@pytest.mark.parametrize(
    ("fault", "cause"), [("cut", "broke off"), ("altered", "wrong checksum"), ("missing", "HTTP 404")]
)
def test_a_broken_download_leaves_no_jar_and_resumes(mirror, tmp_path, fault, cause):
    mirror.faults = [fault] * 3
    with pytest.raises(ResilienceError, match=f"b-2.jar from 127.0.0.1.*{cause}.*RESILIENCE_MAVEN_MIRROR") as refusal:
        fetch(JARS, tmp_path)
    assert "hunter2" not in str(refusal.value)
    assert list(files_in(tmp_path)) == ["a-1.jar"]

    fetch(JARS, tmp_path)
    assert files_in(tmp_path) == WHOLE
    assert mirror.requests.count(JARS[0].path) == 1


def test_a_passing_fault_is_retried(mirror, tmp_path):
    mirror.faults = ["cut", "altered"]
    fetch(JARS, tmp_path)
    assert files_in(tmp_path) == WHOLE


def test_the_remains_of_a_killed_download_and_a_damaged_jar_are_replaced(mirror, tmp_path):
    (tmp_path / "a-1.jar.part").write_bytes(b"fir")
    (tmp_path / "b-2.jar").write_bytes(WHOLE["b-2.jar"].upper())
    fetch(JARS, tmp_path)
    assert files_in(tmp_path) == WHOLE


def test_simultaneous_fetches_download_each_jar_once(mirror, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: fetch(JARS, tmp_path), range(3)))
    assert files_in(tmp_path) == WHOLE
    assert sorted(mirror.requests) == list(CONTENTS)


def test_an_unreachable_mirror_is_named(mirror, tmp_path):
    mirror.shutdown()
    mirror.server_close()
    with pytest.raises(ResilienceError, match=r"from 127.0.0.1:\d+: the connection failed"):
        fetch(JARS, tmp_path)
    assert files_in(tmp_path) == {}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has /dev/full")
def test_a_full_disk_leaves_no_jar(mirror, tmp_path):
    (tmp_path / "b-2.jar.part").symlink_to("/dev/full")
    with pytest.raises(ResilienceError, match=r"No space left on device.*RESILIENCE_CACHE"):
        fetch(JARS[1:], tmp_path)
    assert files_in(tmp_path) == {}


@pytest.mark.parametrize("address", ["mirror/maven", "http://[broken"])
def test_a_mirror_must_be_a_web_address(monkeypatch, tmp_path, address):
    monkeypatch.setenv("RESILIENCE_MAVEN_MIRROR", address)
    with pytest.raises(ResilienceError, match="RESILIENCE_MAVEN_MIRROR is not a web address"):
        fetch(JARS, tmp_path)


def test_a_setting_names_the_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("RESILIENCE_CACHE", os.fspath(tmp_path))
    assert download.jar_folder().parent == tmp_path.resolve()


def test_the_setting_may_name_a_copy_of_the_folder_that_messages_name(monkeypatch, tmp_path):
    (tmp_path / download.BROWSER_JAR).touch()
    monkeypatch.setenv("RESILIENCE_CACHE", os.fspath(tmp_path))
    assert download.jar_folder() == tmp_path.resolve()


def test_a_busy_repository_gets_the_pause_that_it_asks_for(mirror, tmp_path):
    mirror.faults = ["busy 0", "busy Mon, 01 Jan 2001 00:00:00 GMT", "busy 0", "busy 1"]
    fetch(JARS[1:], tmp_path)
    assert files_in(tmp_path) == {"b-2.jar": WHOLE["b-2.jar"]}
    assert mirror.times[-1] - mirror.times[-2] >= 1


def test_a_long_pause_is_left_to_the_user(mirror, tmp_path):
    mirror.faults = ["busy 3600"]
    with pytest.raises(ResilienceError, match=r"busy \(HTTP 429\). It asks for a pause of 3,600 s"):
        fetch(JARS[1:], tmp_path)
    assert len(mirror.requests) == 1


@pytest.mark.parametrize(
    ("answer", "cause"), [(407, "wants a password"), (403, r"refused \(HTTP 403"), (None, "does not answer")]
)
def test_a_proxys_fault_is_named(mirror, tmp_path, monkeypatch, answer, cause):
    address = f"127.0.0.1:{mirror.server_port}"
    monkeypatch.setenv("RESILIENCE_MAVEN_MIRROR", f"https://{address}/maven")
    monkeypatch.setenv("https_proxy", f"http://me:hunter2@{address}")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    mirror.faults = [answer]
    if answer is None:
        mirror.shutdown()
        mirror.server_close()
    with pytest.raises(ResilienceError, match=f"the proxy {address} {cause}") as refusal:
        fetch(JARS, tmp_path)
    assert "hunter2" not in str(refusal.value)


def test_a_certificates_fault_is_named(mirror, tmp_path, monkeypatch):
    pem = tmp_path / "own.pem"
    making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=own -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*making.split(), "-keyout", pem, "-out", pem.with_suffix(".crt")], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem.with_suffix(".crt"), pem)
    accept = mirror.get_request
    mirror.get_request = lambda: (context.wrap_socket((taken := accept())[0], server_side=True), taken[1])
    monkeypatch.setenv("RESILIENCE_MAVEN_MIRROR", f"https://127.0.0.1:{mirror.server_port}/maven")
    with pytest.raises(ResilienceError, match=r"not trusted \(self.signed certificate\). Set REQUESTS_CA_BUNDLE"):
        fetch(JARS, tmp_path / "jars")
    with pytest.raises(ResilienceError, match=r"not trusted \(self.signed certificate\). Set SSL_CERT_FILE"):
        connect(uri=f"bolt+s://127.0.0.1:{mirror.server_port}")

    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "absent.pem"))
    with pytest.raises(ResilienceError, match=r"REQUESTS_CA_BUNDLE names .*absent.pem, which does not exist"):
        fetch(JARS, tmp_path / "jars")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(pem.with_suffix(".crt")))
    fetch(JARS, tmp_path / "jars")
    assert files_in(tmp_path / "jars") == WHOLE


def test_the_list_pins_the_stated_versions_by_relative_path():
    jars = download.pinned_jars()
    names = {jar.name for jar in jars}
    assert {f"neo4j-{download.NEO4J_VERSION}.jar", f"neo4j-browser-{download.BROWSER_VERSION}.jar"} <= names
    assert len(names) == len(jars)
    assert all(re.fullmatch(r"[0-9a-f]{64} \w[\w./-]+\.jar", " ".join(jar)) for jar in jars)
