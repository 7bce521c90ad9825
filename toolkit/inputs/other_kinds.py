"""What a file that failed as assets seems to hold instead, and which command takes that."""

from pathlib import Path

from resilience_graph.loaders.geometry import shape_column
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.words import command, option


def other_kind(path: Path, sheet: Sheet | None = None) -> str | None:
    """Words that follow the file's name. With no `sheet`, it could not be read as a table."""
    # These readers build on those that ask here.
    from resilience_graph.inputs.population import has_people
    from resilience_graph.inputs.track_files import is_archive
    from resilience_graph.inputs.tracks import is_track
    from resilience_graph.model.units import quantity_in

    quantities = set(map(quantity_in, sheet.columns if sheet else ())) - {None, "elevation"}
    if is_archive(path) or ("wind" in quantities and is_track(path)):
        return f"it seems to hold a storm's track. Give it to {option('storm', str(path), of='timeline')}."
    if sheet is None:
        return None
    uses = {}
    if quantities:
        uses["a hazard's footprint"] = f"For a footprint, use {command('hazard', 'FILE')}."
    elif _holds_polygons(sheet):
        uses["areas"] = f"For areas, use {command('load-areas', 'FILE')}."
    if has_people(sheet):
        uses["a population"] = f"For a population, use [population] in a study file, or {command('people', 'FILE')}."
    return f"it seems to hold {' or '.join(uses)}. {' '.join(uses.values())}" if uses else None


def _holds_polygons(sheet: Sheet) -> bool:
    if sheet.geometry is not None:
        kinds = [shape.geom_type for shape in sheet.geometry if shape is not None]
    else:
        kinds = [cell[:30] for cell in sheet.columns[header] if cell] if (header := shape_column(sheet)) else []
    return 2 * sum("polygon" in kind.lower() for kind in kinds) > len(kinds)
