"""A small graph with some of everything, and a write of each kind that changes it."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.graph.archive import export_all, import_graph
from resilience_graph.graph.connection import connect
from resilience_graph.graph.groups import group
from resilience_graph.graph.inventory import infer_graph, load, load_areas, load_dependencies, load_network
from resilience_graph.graph.removal import remove
from resilience_graph.studies.analyze.study import analyze
from resilience_graph.studies.result import save
from tests.support.inventory import empty, snapshot, write_boxes
from tests.support.networks import random_tables

KINDS = ["load", "load-network", "load-dependencies", "load-areas", "infer", "remove", "group", "write-back", "import"]


@dataclass
class Scene:
    workspace: Path
    archive: Path
    before: list
    writes: dict

    def reset(self):
        with connect(self.workspace) as graph:
            empty(graph)
            import_graph(graph, self.archive)

    def state(self):
        with connect(self.workspace) as graph:
            return snapshot(graph)


def set_scene(workspace, folder):
    assets, stated = random_tables(seed=0, size=40)
    edition = pd.concat([assets[3:].assign(latitude=assets["latitude"] + 0.01), assets[:2].assign(id=["x", "y"])])
    edition.loc[5, "class"] = "ems"
    keys = ("t:" + assets["id"].astype("str")).tolist()
    lines = pd.DataFrame({"source": "l", "id": range(39), "class": "power_line", "from": keys[1:], "to": keys[:-1]})
    with connect(workspace) as graph:
        empty(graph)
        load(graph, assets[:10])
        export_all(graph, folder / "other.zip")
        load(graph, assets)
        load_dependencies(graph, stated[:15])
        load_areas(graph, write_boxes(folder, north=(-89, 40.05, -87, 41)))
        infer_graph(graph)
        group(graph, km=2)
        analyze(graph, k=1, method="enumerate")
        export_all(graph, folder / "before.zip")
        redrawn = write_boxes(folder, north=(-89, 40.07, -87, 41), south=(-89, 39, -87, 40.07))
        writes = {
            "load": partial(load, assets=edition, replace=True),
            "load-network": partial(load_network, networks=lines, rules="lifelines"),
            "load-dependencies": partial(load_dependencies, dependencies=stated[10:30]),
            "load-areas": partial(load_areas, areas=redrawn),
            "infer": partial(infer_graph, rules="published", max_km=2),
            "remove": partial(remove, source="t"),
            "group": partial(group, km=4),
            "write-back": partial(save, analyze(graph, k=2, method="enumerate", write=False)),
            "import": partial(import_graph, path=folder / "other.zip", replace=True),
        }
        return Scene(workspace, folder / "before.zip", snapshot(graph), writes)


def complaint(write, graph):
    """What the user is told. A write-back reports a failure beside its answer, which still stands."""
    try:
        return getattr(write(graph), "write_error", None)
    except ResilienceError as error:
        return str(error)
