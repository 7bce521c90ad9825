"""Reading a file of dependencies, which may be a survey's sheet."""

from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from resilience_graph.errors import ResilienceError, about
from resilience_graph.inputs.dependency_rows import DependencyReading
from resilience_graph.inputs.options import DEPENDENCIES, DependencyOptions, checked_options
from resilience_graph.inputs.reading import open_sheet, write_rejects
from resilience_graph.inputs.survey_sheet import SheetReading, is_survey, sheet_reading
from resilience_graph.loaders.dependencies import dependencies_of
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.model import public


def dependency_reading(path: str | Path, sheet: Sheet | None = None, /, **options: Any) -> DependencyReading:
    """Read a file of dependencies, or its `sheet` if that is open already, without logging anything."""
    path, given = Path(path), checked_options(options, DEPENDENCIES)
    sheet = open_sheet(path, given, links=True) if sheet is None else sheet
    if is_survey(sheet):
        return sheet_reading(sheet, path, given)
    with about(path):
        found = dependencies_of(sheet, path, given)
    return DependencyReading(**vars(found), path=path, rejects_file=write_rejects(found.rejects, path, given))


@public(DEPENDENCIES)
def read_dependencies(
    path: str | Path, *, assets: pd.DataFrame | None = None, **options: Unpack[DependencyOptions]
) -> pd.DataFrame:
    """Read a file of dependencies. The direction that was understood, and rows that are set aside, are logged.

    Parameters
    ----------
    assets : DataFrame, optional
        With it, the ends become keys. `away_from` needs it.

    Returns
    -------
    DataFrame
        asset, supplier, service, share, split and line.
    """
    reading = dependency_reading(path, **options)
    if assets is None and reading.away_from:
        raise ResilienceError("Links can be oriented only when the assets are known. Give assets= beside away_from=.")
    reading.log()
    if isinstance(reading, SheetReading):
        reading.warn_of_links()
    return reading.table if assets is None else reading.resolved(assets)
