"""What each command answers, what it exports and what it leaves in the graph."""

import csv
import json
import sqlite3
import zipfile
from contextlib import closing, suppress
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import resilience_graph as rg
from tests.support.neo4j import run_cypher
from tests.surface.recording import IN_ORDER, kind, masked, stable

STORM = "hazard storm.csv --fragility fragility.csv --samples 200"
FEW_RUNS = "--weight-draws 2 --workers 1"

# Each of these runs with --assets town/assets.csv.
ASKED_OF_FILES = {
    "analyze": [
        "analyze",
        "analyze -k 1-3 --top 2 --stages 4 --delta 0.3 --rules planning",
        "analyze -k 2 --dependencies known.csv --infer --near 41,-96.1 --km 5 --outside",
        "analyze -k 2 --dependencies town/dependencies.csv --bbox -96,40,-95,42 --only substation",
        "analyze -k 2 --within west.csv --for health_care --protect health_care --essential power",
        "analyze -k 3 --down town:6 --backup health_care:power=2 --at-most cell_tower=1 --polytopes polytopes.csv",
        "analyze -k 1 --strike-km 2",
        "analyze --attack-budget 4 --costs costs.csv --cost town:6=3",
    ],
    "methods": [
        "analyze -k 2 --method benders --gap 0 --time-limit 600",
        "analyze -k 2 --method search --threads 1",
        "analyze -k 2 --method enumerate",
        "analyze -k 2 --method greedy",
        "analyze -k 1 --stages 1 --only cell_tower --method published-benders --gap 0.01 --gap-on service",
        "analyze -k 1 --stages 1 --only cell_tower --method published-benders-s --follower closed-form",
    ],
    "what_if": [
        "what-if town:0 'Alderbrook substation 1' --why health_care --why town:22",
        "what-if substation --stages 2 --delta 0 --essential health_care:power --backup water:power=1 --down town:1",
        "what-if town:16 --polytopes polytopes.csv --for town:20 --rules published",
        "what-if town:0 --stages 1 --for town:20 --follower mccormick",
        "what-if town:0 --stages 1 --for town:20 --static --time-limit 600",
    ],
    "studies": [
        "harden --budget 2 -k 2",
        "harden --budget 4 -k 2 --steps 2 --costs costs.csv --cost town:6=3 --protect town:0 --at-most substation=1",
        f"{STORM} --workers 1",
        f"{STORM} --workers 2 --seed 3 --outage-below 0.8 -k 0 --protect town:1 --intensity wind_kt",
        "hazard storm.csv --fragility wind_kt --samples 100 -k 1 --workers 1",
        "repair town:0 town:1 town:6 town:8 --crews 2 --duration substation=3",
        "repair cell_tower town:8 --durations durations.csv",
        "repair --failed failed.csv",
        "people town/areas.geojson --fail town:0 --fail town:6",
        "people town/areas.geojson -k 2 --column population",
        f"sensitivity -k 2 {FEW_RUNS}",
        "sensitivity -k 1 --top 3 --vary-rules planning --vary-delta 0,0.5 --weight-draws 0 --workers 1",
        f"sensitivity -k 1 --keep-rules --weight-spread 3 --seed 1 --only substation {FEW_RUNS}",
        "sweep -k 1-2 --stages 1,2 --delta 0,0.1 --focus 2,2 --workers 1",
    ],
    "refusals": [
        "analyze -k 100",
        "analyze -k two",
        "analyze --delta 2",
        "analyze --method guess",
        "analyze --near 41,-96",
        "analyze --near 41 --km 5",
        "analyze --area Alderbrook",
        "analyze --groups",
        "analyze --each-area",
        "analyze --rules unknown",
        "analyze --backup power",
        "analyze --unknown",
        "what-if",
        "what-if town:999",
        "harden",
        "harden --budget -1",
        "hazard missing.csv",
        "repair town:0 --crews 0",
        "export --out out.unknown",
        "export --all --out all.zip",
    ],
}

READING = [
    "generate --out small --size 40 --seed 2 --rules planning",
    "generate --out usual",
    "check town/assets.csv",
    "check town/dependencies.csv",
    "check sites.csv --class-value water=WTP --source north --exclude State=closed --out out/sites.csv",
    "check sites.csv --column weight=Beds --weight-scale 2 --weight-unit people --decimal , --encoding utf-8",
    "check packed.csv --class water --packed-degrees --hemisphere NW --weight 3 --study new.toml",
    "check links.csv --kind dependencies --direction from-supplies-to --service power --asset-source town",
    "check sites.csv --strict",
    "check missing.csv",
    "check",
    "query",
    "query unknown",
    "query --top 3",
    "run missing.toml",
    "db status --workspace nowhere",
    "db stop --workspace nowhere",
    "unknown",
]

FORMATS = ["out.csv", "out.xlsx", "out.geojson", "out.gpkg", "out.graphml", "out"]


def _cell(text):
    with suppress(ValueError):
        return json.loads(text, parse_constant=str)
    return text


def written(path):
    """The files under a path, with their tables and columns, and their values where they are text."""
    path = Path(path)
    if not path.exists():
        return None
    if path.is_dir():
        return {each.name: written(each) for each in sorted(path.iterdir())}
    if path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file)
            rows = [{name: _cell(masked(text)) for name, text in row.items()} for row in reader]
        if reader.fieldnames == ["name", "value"]:  # facts, of which there may come more
            rows = {row["name"]: row["value"] for row in rows}
        return {IN_ORDER: reader.fieldnames, "rows": stable(rows)}
    if path.suffix == ".xlsx":
        sheets = pd.read_excel(path, sheet_name=None, engine="openpyxl")
        return {name: {IN_ORDER: list(sheet.columns), "count": len(sheet)} for name, sheet in sheets.items()}
    if path.suffix == ".geojson":
        features = json.loads(path.read_text(encoding="utf-8"))["features"]
        names = dict.fromkeys(name for each in features for name in each["properties"])
        return {IN_ORDER: sorted(names), "count": len(features)}
    if path.suffix == ".gpkg":
        with closing(sqlite3.connect(path)) as file:
            layers = [name for (name,) in file.execute("SELECT table_name FROM gpkg_contents")]
            return {name: {IN_ORDER: [c[1] for c in file.execute(f'PRAGMA table_info("{name}")')]} for name in layers}
    if path.suffix == ".graphml":
        keys = ElementTree.parse(path).findall("{*}key")
        return {f"{key.get('for')} {key.get('attr.name')}": key.get("attr.type") for key in keys}
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as file:
            return {IN_ORDER: sorted(file.namelist())}
    return path.stat().st_size > 0


def _property(name, value):
    if name == "summary":
        return {IN_ORDER: sorted(json.loads(value))}
    if name in ("parameters", "rules", "details", "result", "rows"):
        return json.loads(value)
    if isinstance(value, bytes):
        return len(value)
    return value.iso_format() if hasattr(value, "iso_format") else value


def stored(workspace, *labels):
    """Nodes of these labels, and the relationships that leave them, as any client of the server sees them."""
    seen = {}
    for label in labels:
        order = "n.created, n.kind, n.k, n.rank, n.loss" if label in ("Study", "Contingency") else "n.key"
        order = "n.region, n.created" if label == "Analysis" else order
        nodes = run_cypher(
            workspace,
            f"MATCH (n:{label}) RETURN labels(n) AS labels, properties(n) AS values, "
            f"[name IN keys(n) | [name, valueType(n[name])]] AS types ORDER BY {order}",
        )
        rows = [{name: _property(name, value) for name, value in sorted(node["values"].items())} for node in nodes]
        if label != "Meta":  # which holds the same rules
            rows = [{**row, "rules": {IN_ORDER: sorted(row["rules"])}} if "rules" in row else row for row in rows]
        types = sorted({f"{name} {held}".replace(" NOT NULL", "") for node in nodes for name, held in node["types"]})
        links = {}
        for link in run_cypher(
            workspace,
            f"MATCH (n:{label})-[r]->(m) RETURN type(r) AS type, m.key AS to, properties(r) AS values "
            f"ORDER BY type, {order}, m.k, m.rank, to",
        ):
            links.setdefault(link["type"], []).append({"to": link["to"], **dict(sorted(link["values"].items()))})
        names = sorted({name for node in nodes for name in node["labels"]})
        seen[label] = {
            "labels": {name: sum(name in node["labels"] for node in nodes) for name in names},
            "types": {IN_ORDER: types},
            "nodes": {f"{place}": stable(row) for place, row in enumerate(rows)} if len(rows) < 9 else stable(rows),
            "relationships": stable(links),
        }
    return seen


@pytest.mark.parametrize("topic", ASKED_OF_FILES)
def test_files(topic, answer, pinned):
    pinned({line: answer(f"{line} --assets town/assets.csv") for line in ASKED_OF_FILES[topic]})


def test_reading(answer, pinned):
    Path("out").mkdir()
    seen = {line: answer(line) for line in READING}
    if listed := seen["query"]["json"]:  # by name, since more may be added
        listed["queries"] = {
            each["name"]: each | {"settings": {IN_ORDER: each["settings"]}} for each in listed["queries"]
        }
    seen["query near --cypher"] = answer("query near --cypher", as_json=False)
    pinned(seen | {path: written(path) for path in ("small", "out", "sites.rejects.csv", "new.toml")})


def test_files_written(answer, pinned):
    lines = {path: f"export --out {path}" for path in FORMATS} | {
        "links": "export --out links --format csv --table dependencies --near 41,-96.1 --km 5",
        "report.html": "report -k 1 --title Towns --areas town/areas.geojson",
        "swept": "sweep -k 1-2 --stages 2 --workers 1 --out swept --plots none",
    }
    pinned({line: answer(f"{line} --assets town/assets.csv") | {path: written(path)} for path, line in lines.items()})


def test_help(answer, pinned):
    commands = """demo run generate db check load load-dependencies load-areas infer status remove group analyze what-if
        sweep people harden hazard repair sensitivity report query compare export import"""
    pinned({name: answer(f"{name} --help", as_json=False)["exit"] for name in ["", *commands.split()]})


@pytest.fixture
def on_graph(answer, graph, workspace, monkeypatch):
    """Runs command lines on the graph, where {first} is the id of its oldest record, and gathers their answers."""
    monkeypatch.setenv("RESILIENCE_WORKSPACE", str(workspace))

    def run(*lines):
        seen = {}
        for line in lines:
            records = "MATCH (n:Analysis|Study) RETURN n.id AS first ORDER BY n.created LIMIT 1"
            seen[line] = answer(line.format(**run_cypher(workspace, records)[0]) if "{" in line else line)
        return seen

    return run


@pytest.fixture
def loaded(graph, town):
    rg.load(graph, "town/assets.csv")
    rg.load_areas(graph, "town/areas.geojson")
    rg.infer(graph)


def test_graph_inventory(on_graph, workspace, pinned):
    seen = {"empty": on_graph("status", "analyze", "compare", "report")}
    seen |= on_graph(
        "load town/assets.csv --dry-run",
        "load town/assets.csv",
        "load sites.csv --source north --class-value water=WTP",
        "load-areas town/areas.geojson",
        "infer --rules planning --max-km 8",
        "load-dependencies known.csv",
        "load-dependencies links.csv --away-from town:8 --service power --asset-source town --exclude state=closed",
        "group --km 3",
        "status",
    )
    seen["stored"] = stored(workspace, "Asset", "Area", "AssetGroup", "StatedDependencies", "Meta")
    seen["later"] = on_graph(
        "load packed.csv --source north --class water --packed-degrees --hemisphere NW --replace",
        "load-areas west.csv --source areas --replace --dry-run",
        "remove --source north --dry-run",
        "remove --source known --yes",
        "remove --source unknown -y",
        "remove",
        "load missing.csv",
        "status",
    )
    pinned(seen)


def test_graph_analyses(on_graph, loaded, workspace, pinned):
    seen = on_graph("analyze -k 1-2 --top 2")
    seen["stored"] = stored(workspace, "Asset", "Analysis", "Contingency")
    seen |= on_graph(
        "query ranking --top 3",
        "query worst-sets",
        "query cascade",
        "query areas",
        "query single-points --reliance 0.6 --top 5",
        "query depends-on --asset town:20 --hops 1",
        "query dependants --asset town:8 --hops 2",
        "query near --near 41,-96.1 --km 3",
        "analyze -k 2 --area Alderbrook --outside --for health_care --no-write",
        "analyze -k 2 --delta 0.5",
        "compare",
        "load-dependencies known.csv",
        "analyze --like {first}",
        "compare {first}",
        "report {first} --out first.html",
        "remove --analysis {first} --yes",
        "status",
        "analyze --area Nowhere",
        "analyze --like unknown",
    )
    pinned(seen)


def test_graph_groups_and_areas(on_graph, loaded, workspace, pinned):
    seen = on_graph("group --km 4", "analyze --groups -k 2", "query groups", "export --out groups")
    seen["groups"] = {"stored": stored(workspace, "AssetGroup", "Contingency"), "exported": written("groups")}
    seen |= on_graph("analyze --each-area -k 2 --workers 1", "export --out areas")
    seen["areas"] = {"stored": stored(workspace, "Analysis"), "exported": written("areas")}
    pinned(seen)


def test_graph_studies(on_graph, loaded, workspace, pinned):
    seen = on_graph(
        "what-if town:0 town:6 --why town:20 --write",
        "harden --budget 2 -k 2 --steps 2",
        f"{STORM} -k 2 --workers 1",
        "repair town:0 town:6 town:8 --crews 2",
        f"sensitivity -k 1 --area Birchdale {FEW_RUNS}",
        "people town/areas.geojson -k 2",
        "sweep -k 1 --stages 2 --area Alderbrook --workers 1",
        "analyze -k 2",
    )
    seen["stored"] = stored(workspace, "Asset", "Study")
    for path in FORMATS:
        seen |= on_graph(f"export --out {path}") | {path: written(path)}
    seen |= on_graph("report", "export --all --out all.zip", "import all.zip", "import all.zip --replace", "status")
    assert stored(workspace, "Asset", "Study") == seen["stored"]
    seen |= on_graph("people town/areas.geojson --fail town:0 --set-weights", "export --out weighed.csv")
    pinned(seen | {path: written(path) for path in ("report.html", "all.zip", "weighed.csv")})


def test_graph_lifelines(on_graph, workspace, pinned):
    rg.generate(60, rules="lifelines", out="grid")
    storm = "timeline --storm grid/storm.csv --samples 4 --workers 1"
    seen = on_graph(
        "run grid/study.toml",
        "load-network grid/lines.csv --dry-run",
        "analyze -k 1 --settled --after 72h --only power_line",
        "query shortages",
        "survey --top 3 --out sheet.csv",
        storm,
        f"{storm} --seed 1",
        "compare",
        "status",
    )
    pinned(seen | {"sheet.csv": written("sheet.csv")})


@pytest.mark.parametrize("line", ["run study.toml", "demo"])
def test_graph_whole_job(line, on_graph, pinned):
    """The demo shows the product at its best, so its figures may change from one release to the next."""
    seen = on_graph(line) | {"pages": [path.name for path in Path().glob("*.html")]}
    assert seen[line]["exit"] == 0
    pinned(seen, keys_only="json" if line == "demo" else None)


def test_graph_server(on_graph, pinned, monkeypatch):
    monkeypatch.setattr("webbrowser.open", lambda address: False)
    seen = on_graph("db start", "db status", "db open")
    for ran in seen.values():
        if ran["json"]:  # nearly all of it is paths and ports
            ran["json"] = {name: kind(value) for name, value in ran["json"].items()}
    pinned(seen)
