"""A valley small enough to check by eye, for the tests of what the toolkit writes."""

import json

import pandas as pd

from resilience_graph import Network

EXACT = {"stages": 2, "delta": 0, "method": "enumerate"}
HOSTILE_NAMES = ["</script><b>x", "=1+1", "a`}) DETACH DELETE n //"]


def valley_tables(names=("Big Dam", "Río Substation", "Mercy Hospital")):
    """The dam feeds the substation, which gives the hospital half its supply. The well stands apart.

    With δ = 0 and 2 stages, losing the dam loses 2 × 11 + 2 × 5 + 0.5 × 20 = 42 of 80, and leaves 14 of 40 at the end.
    """
    assets = pd.DataFrame(
        {
            "source": "v",
            "id": ["01", "02", "03", "04"],
            "name": [*names, ""],
            "class": ["renewable_generation", "substation", "health_care", "water"],
            "latitude": [18.0, 18.1, 18.2, 18.1],
            "longitude": [-66.2, -66.1, -66.0, -65.9],
            "weight": [11.0, 5.0, 20.0, 4.0],
            "capacity": [120.5, None, None, None],
            "data_owner": ["Hydro & Co", None, "007", None],
        }
    )
    dependencies = pd.DataFrame({"asset": ["v:02", "v:03"], "supplier": ["v:01", "v:02"], "share": [1.0, 0.5]})
    return assets, dependencies


def valley(**changes):
    assets, dependencies = valley_tables()
    return Network(assets.assign(**changes), dependencies)


def write_areas(path, names=("Upper Valley", "Lower Valley")):
    """The first holds the dam and the substation; the second, the hospital and the well."""
    features = [
        {
            "type": "Feature",
            "properties": {"id": number, "name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[west, 17.9], [west + 0.2, 17.9], [west + 0.2, 18.3], [west, 18.3], [west, 17.9]]],
            },
        }
        for number, (name, west) in enumerate(zip(names, (-66.25, -66.05), strict=True))
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")
    return path
