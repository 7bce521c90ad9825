"""Reading files of areas."""

from pathlib import Path
from typing import Unpack

import pandas as pd

from resilience_graph.errors import about, log_notices
from resilience_graph.inputs.options import AREAS, AreaOptions, checked_options
from resilience_graph.inputs.reading import open_sheet
from resilience_graph.loaders.shapes import areas_of


def read_areas(path: str | Path, **options: Unpack[AreaOptions]) -> pd.DataFrame:
    """Read named polygons: source, id, name and geometry (shapely, valid, in WGS 84)."""
    checked = checked_options(options, AREAS)
    sheet = open_sheet(path, checked)
    with about(path):
        areas = areas_of(sheet, Path(path), checked)
    log_notices(path, sheet.notices)
    return areas
