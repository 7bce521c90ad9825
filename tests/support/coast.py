"""A grid whose answers can be worked out by hand. Weights are people, and amounts are MW.

plant (100) - yard =a, b (60 each)= north (50; 5,000) -c-> south (20; 2,000) -d- village (10; 1,000)
The hospital (3,000) hangs on south, and the mast (1,500) on village. North is the cheapest to shed: 100 people a MW.
"""

import io
import tempfile
from pathlib import Path

import pandas as pd
import shapely

from resilience_graph import Network
from resilience_graph.graph import inventory

SITES = """id,name,class,latitude,longitude,weight,capacity,demand
plant,Plant,renewable_generation,18.4,-66,0,100,
yard,,junction,18.3,-66,0,,
north,North,substation,18.2,-66,5000,,50
south,South,substation,17.8,-66,2000,,20
village,Village,substation,17.7,-66,1000,,10
hospital,St Mary,health_care,17.8,-66.01,3000,,
mast,Mast,cell_tower,17.7,-66.01,1500,,
"""
LINKS = """id,class,from,to,capacity,one_way,guessed,latitude,longitude,length_km,shape
tie,power_connection,v:plant,v:yard,,,,18.35,-66,,
a,power_line,v:yard,v:north,60,,,18.25,-66,,
b,power_line,v:north,v:yard,60,,capacity,18.25,-66,,
c,power_line,v:north,v:south,90,true,join,18,-66,44.5,"LINESTRING (-66 18.2, -66 17.8)"
d,power_line,v:south,v:village,90,,,17.75,-66,,
"""
NEEDS = pd.DataFrame({"asset": ["v:hospital", "v:mast"], "supplier": ["v:south", "v:village"], "share": 1.0})
LINES = {"settled": True, "delta": 0, "only": "power_line"}


def _tables(unit, changes):
    sites, links = (
        pd.read_csv(io.StringIO(text), index_col="id").assign(source=source, weight_unit=unit)
        for text, source in ((SITES, "v"), (LINKS, "l"))
    )
    for name, values in changes.items():
        for column, value in values.items():
            (sites if name in sites.index else links).loc[name, column] = value
    return sites.reset_index(), links.reset_index()


def coast(unit="people", **changes):
    """`changes` gives new values by id and column."""
    return Network(pd.concat(_tables(unit, changes)), NEEDS, rules="lifelines")


def load_coast(graph, **changes):
    sites, links = _tables("people", changes)
    inventory.load(graph, sites, rules="lifelines")
    inventory.load_network(graph, links)
    inventory.load_dependencies(graph, NEEDS)


def load_coast_areas(graph):
    bands = {"Peñón Coast": shapely.box(-67, 17, -65, 17.9), "North Hills": shapely.box(-67, 17.9, -65, 19)}
    with tempfile.TemporaryDirectory() as folder:
        table = pd.DataFrame({"id": ["1", "2"], "name": list(bands), "geometry": [band.wkt for band in bands.values()]})
        table.to_csv(Path(folder) / "areas.csv", index=False)
        inventory.load_areas(graph, Path(folder) / "areas.csv")
