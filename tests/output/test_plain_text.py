"""NameIndex that look like markup, formulas or Cypher stay text, from the user's file to everything that shows them."""

import csv
from zipfile import ZipFile

from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from tests.support.neo4j import run_cypher
from tests.support.reports import HOSTILE_NAMES, valley_tables, write_areas


def test_hostile_names_stay_plain_text(cli, graph, workspace, page, tmp_path, monkeypatch):
    monkeypatch.setenv("RESILIENCE_WORKSPACE", str(workspace))
    for name, table in zip(("assets", "dependencies"), valley_tables(HOSTILE_NAMES), strict=True):
        table.to_csv(f"{name}.csv", index=False)
    write_areas(tmp_path / "areas.geojson", HOSTILE_NAMES[:2])

    def run(*arguments):
        ran = cli(*arguments)
        assert ran.exit_code == 0, ran.stderr
        return ran.stdout

    run("load", "assets.csv")
    run("load-dependencies", "dependencies.csv")
    run("load-areas", "areas.geojson")
    terminal = run("analyze", "-k", "1-3", "--method", "enumerate", "--protect", "water")
    run("repair", *HOSTILE_NAMES)
    assert all(name in terminal for name in HOSTILE_NAMES)

    stored = run_cypher(workspace, "MATCH (asset:Asset) RETURN asset.name AS name ORDER BY asset.key")
    assert [row["name"] for row in stored] == [*HOSTILE_NAMES, None]

    run("export", "--out", "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        assert {row["name"] for row in csv.DictReader(file)} == {HOSTILE_NAMES[0], "'=1+1", HOSTILE_NAMES[2], ""}

    run("export", "--out", "out.xlsx")
    rows = CalamineWorkbook.from_path("out.xlsx").get_sheet_by_name("assets").to_python()
    assert {row[3] for row in rows[1:]} == {*HOSTILE_NAMES, ""}
    with ZipFile("out.xlsx") as book:
        assert not any(b"<f>" in book.read(part) for part in book.namelist())

    run("report", "--title", HOSTILE_NAMES[0])
    page.goto((tmp_path / "report.html").as_uri())
    assert page.title() == HOSTILE_NAMES[0]
    for name in HOSTILE_NAMES:
        for section in ("#failures", "#worst-sets", "#asset-ranking", "#study-1"):
            expect(page.locator(section)).to_contain_text(name)
        ranked = page.locator("#asset-ranking").get_by_role("button")
        next(each for each in ranked.all() if each.inner_text().startswith(name)).click()  # others have it as a place
        expect(page.locator("#details h3")).to_contain_text(f"{name} (")
    page.locator(".failure-mark").first.hover()
    expect(page.locator(".leaflet-tooltip")).to_contain_text(f"{HOSTILE_NAMES[0]} (")
    expect(page.locator("b", has_text="x")).to_have_count(0)
    assert page.console_errors == []
    assert page.outside_requests == []
