"""The street map, against a stand-in for its server on this machine."""

import html
import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from PIL import Image
from playwright.sync_api import expect

import resilience_graph as rg
from resilience_graph.output.report.tiles import tiles_of
from tests.support.reports import EXACT, HOSTILE_NAMES, read, valley, write_areas


class StandIn(BaseHTTPRequestHandler):
    """Answers with the server's `status`, and always with a picture. It allows no other site's scripts to read it."""

    def do_GET(self):
        self.server.asked.append(self.path)
        picture = io.BytesIO()
        Image.new("RGB", (256, 256)).save(picture, "png")
        self.send_response(self.server.status)
        self.send_header("Content-Type", "image/png")
        self.send_header("Cache-Control", "max-age=60" if self.server.status == 200 else "no-cache")
        self.end_headers()
        self.wfile.write(picture.getvalue())

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.status, server.asked = 200, []
        server.address = f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def written(tmp_path):
    def write(**options):
        return rg.report(valley(), rg.analyze(valley(), k=1, **EXACT), out=tmp_path / "report.html", **options)

    return write


@pytest.mark.parametrize("prefix", ["#", "#timeline-"])
def test_tiles_come_only_when_asked_for_and_a_refusal_with_a_picture_is_noticed(
    page, server, written, tmp_path, prefix
):
    outage = rg.timeline(valley(), durations={"v:01": "1d"})
    areas = write_areas(tmp_path / "areas.geojson")
    page.goto(written(studies=[outage], areas=areas, tiles=server.address, tiles_credit=HOSTILE_NAMES[0]).as_uri())
    switch, trouble, frame = (page.locator(prefix + name) for name in ("tiles", "tile-trouble", "map"))
    land = frame.locator(".leaflet-land-pane path").first
    assert server.asked == []

    server.status = 403
    switch.check()
    expect(trouble).to_be_visible()
    expect(frame.locator(".tile-probe")).to_have_count(0)
    expect(frame.locator("img[src]")).to_have_count(0)
    expect(land).to_have_attribute("fill-opacity", "1")

    switch.uncheck()
    expect(trouble).to_be_hidden()
    server.status = 200
    page.reload()
    page.console_errors.clear()
    switch.check()
    expect(frame.locator(".leaflet-tile-loaded").first).to_be_visible()
    expect(frame.locator(".leaflet-tile:not(.leaflet-tile-loaded)")).to_have_count(0)
    expect(trouble).to_be_hidden()
    expect(land).not_to_have_attribute("fill-opacity", "1")
    expect(frame.locator(".leaflet-control-attribution")).to_have_text(HOSTILE_NAMES[0])
    assert (page.console_errors, page.outside_requests) == ([], [])


def test_the_policy_and_the_credit_follow_the_address(written):
    def page_with(**options):
        path = written(**options)
        return html.unescape(path.read_text(encoding="utf-8")), read(path)[1]["tiles"]

    text, tiles = page_with()
    assert "img-src data: https://tile.openstreetmap.org;" in text
    assert tiles["credit"] == "© OpenStreetMap contributors"

    text, tiles = page_with(tiles="https://{s}.example.org/{z}/{x}/{-y}{r}.png?key=1")
    assert "img-src data: https://a.example.org https://b.example.org https://c.example.org;" in text
    assert tiles["credit"] == "Street map from example.org"
    assert "openstreetmap" not in text.lower()

    text, tiles = page_with(tiles="none")
    assert "img-src data:; base-uri" in text
    assert tiles is None
    assert 'id="tiles"' not in text


@pytest.mark.parametrize(
    ("address", "credit", "complaint"),
    [
        ("example.org/{z}/{x}/{y}.png", None, "must be http"),
        ("https://me:secret@example.org/{z}/{x}/{y}.png", None, "no password"),
        ("https://example.org; script-src */{z}/{x}/{y}.png", None, "must be http"),
        ("https://example.org/{z}/{x}.png", None, "lacks {y}"),
        ("https://example.org/{z}/{x}/{y}.png?key={key}", None, "Nothing fills in {key}"),
        (None, "Our GIS", "Give its address"),
        (True, None, "takes text"),
    ],
)
def test_an_address_that_could_not_work_is_refused(address, credit, complaint):
    with pytest.raises(rg.ResilienceError, match=complaint):
        tiles_of(address, credit)
