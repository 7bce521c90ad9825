import json
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

import resilience_graph as rg
from tests.surface.recording import RECORDED, as_text, compact, differences, masked, stable, without_values

# Both are set by record.py.
RELEASE = os.environ.get("SURFACE_RELEASE")
WORDING = os.environ.get("SURFACE_WORDING")

# `sensitivity` now varies the user's own rules. What 0.1.0 tried by default, and so recorded, is asked for by name.
RULES_ONCE_USUAL = ["nearest=1", "nearest=5", "planning", "published"]

FILES = {
    "known.csv": "asset,supplier,split\ntown:20,town:8,70\ntown:20,town:10,30\n",
    "links.csv": "from,to,state\n8,10,open\n10,12,open\n12,14,closed\n",
    "costs.csv": "class,cost\nsubstation,2\ncell_tower,1.5\n",
    "durations.csv": "class,duration\nsubstation,3\n",
    "failed.csv": "asset,duration\ntown:0,2\ntown:6,5\ntown:8,1\n",
    "polytopes.csv": "asset,supplier,min,max\ntown:20,*,1,1\ntown:20,power,0.3,0.6\n",
    "storm.csv": (
        "wind_kt,geometry\n"
        '64,"POLYGON ((-97 40.5, -95 40.5, -95 41.5, -97 41.5, -97 40.5))"\n'
        '90,"POLYGON ((-96 40.5, -95 40.5, -95 41.5, -96 41.5, -96 40.5))"\n'
    ),
    "west.csv": 'name,geometry\nWest,"POLYGON ((-97 40, -96 40, -96 42, -97 42, -97 40))"\n',
    "fragility.csv": (
        "class,median,beta,intensity,probability,unit\n"
        "cell_tower,95,0.3,,,kt\nsubstation,,,64,0.05,kt\nsubstation,,,85,0.2,kt\n"
    ),
    "sites.csv": (
        "Code;Name;Type;Latitude;Longitude;Beds;State\n"
        "001;North Hospital;Hospital;41,0655;-96,0157;120;open\n"
        "002;Mill Lane;Substation;41,0702;-96,0994;;open\n"
        "003;Riverside;WTP;41,0941;-96,0862;;open\n"
        "004;Corner Pharmacy;Pharmacy;410,721;-96,0203;;open\n"
        "005;Old Yard;Substation;41,0519;-96,0421;;closed\n"
    ),
    "packed.csv": "id,latitude,longitude\n1,41023636,96051200\n2,41013012,96041800\n",
    "study.toml": (
        'name = "Two towns"\nrules = "planning"\n[analysis]\nk = "1-2"\nstages = 4\n'
        '[[assets]]\nfile = "town/assets.csv"\n[[dependencies]]\nfile = "known.csv"\n'
        '[[areas]]\nfile = "town/areas.geojson"\n'
    ),
}


@pytest.fixture(scope="session")
def surface_inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    rg.generate(60, out=folder / "town")
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.fixture
def town(surface_inputs, tmp_path, monkeypatch):
    """Works in a scratch folder that holds `town/` and the other input files."""
    shutil.copytree(surface_inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def surface_name(request):
    return re.sub(r"\W+", "_", request.node.name.removeprefix("test_")).strip("_")


@pytest.fixture
def pinned(surface_name):
    """Checks what a test saw against every release's recording of that test.

    Under the key that `keys_only` names, values may change.
    """

    def check(seen, keys_only=None):
        if WORDING:
            return
        seen = compact(json.loads(json.dumps(seen).replace(json.dumps(RULES_ONCE_USUAL), "null")))
        if RELEASE:
            (RECORDED / RELEASE).mkdir(parents=True, exist_ok=True)
            with (RECORDED / RELEASE / f"{surface_name}.json").open("x", encoding="utf-8") as file:
                file.write(as_text(seen) + "\n")
        recordings = sorted(RECORDED.glob(f"*/{surface_name}.json"))
        assert recordings, "No release has recorded this test."
        found = [
            difference
            for path in recordings
            for was in [json.loads(path.read_text(encoding="utf-8"))]
            for difference in differences(*(without_values(each, keys_only) for each in (was, seen)), path.parent.name)
        ]
        if found:
            pytest.fail("\n".join([f"{len(found)} changes to what was released:", *found[:40]]), pytrace=False)

    return check


@pytest.fixture
def answer(cli, town, surface_name):
    """Runs a command line with --json, and gives its exit code and the stable part of what it printed."""
    said = []

    def run(line, *, as_json=True):
        as_json = as_json and not WORDING
        if line.startswith("sensitivity -k") and "-rules" not in line and not RELEASE:
            line += "".join(f" --vary-rules {name}" for name in RULES_ONCE_USUAL)
        ran = cli(*shlex.split(line), *["--json"] * as_json)
        said.append(f"$ resilience {line}\n{ran.stdout}--- stderr\n{ran.stderr}--- exit {ran.exit_code}\n\n")
        if ran.exit_code:
            return {"exit": ran.exit_code, "stdout": ran.stdout, "explained": bool(ran.stderr)}
        return {"exit": 0, "json": stable(json.loads(ran.stdout)) if as_json else None}

    yield run
    if WORDING:
        text = re.sub(r" *\b\d[\d.,]* m?s\b", " <seconds>", masked("".join(said)))
        Path(WORDING).mkdir(parents=True, exist_ok=True)
        Path(WORDING, f"{surface_name}.txt").write_text(text, encoding="utf-8")
