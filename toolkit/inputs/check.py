"""`check`: read a file as loading would, and say what was understood."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from resilience_graph.errors import ResilienceError, listed
from resilience_graph.inputs.assets import AssetReading, sheet_as_assets
from resilience_graph.inputs.dependencies import DependencyReading, sheet_as_dependencies
from resilience_graph.inputs.options import AssetOptions, DependencyOptions, checked_options
from resilience_graph.inputs.reading import open_sheet, refuse_overwriting
from resilience_graph.inputs.spreadsheet import write_csv
from resilience_graph.inputs.study import add_to_study
from resilience_graph.loaders import assets, dependencies
from resilience_graph.loaders.classes import OSM_TAGS
from resilience_graph.loaders.headers import LATITUDE
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.model import checks
from resilience_graph.model.rules import Rules


class CheckOptions(AssetOptions, DependencyOptions, total=False):
    """The options for either kind of file."""


_OPTIONS = {"assets": AssetOptions, "dependencies": DependencyOptions}
_ROLES = {"assets": assets.ROLES, "dependencies": dependencies.ROLES}


def check(
    path: str | Path,
    *,
    kind: str | None = None,
    rules: Rules | str | Path | None = None,
    out: str | Path | None = None,
    study: str | Path | None = None,
    **options: Unpack[CheckOptions],
) -> AssetReading | DependencyReading:
    """Read a file of assets or of dependencies, with no database, and return what was understood.

    `kind` is "assets" or "dependencies"; by default the options and the columns decide. `out` names a CSV file for the
    standard columns. `study` names a study file to write, or to add this file to.
    """
    given = checked_options(options, CheckOptions)
    kind = _kind_of_options(given, kind)
    sheet = open_sheet(path, given, links=kind == "dependencies")
    kind = kind or _kind_of_sheet(sheet)
    reading: AssetReading | DependencyReading
    if kind == "assets":
        reading = sheet_as_assets(sheet, Path(path), Rules.load(rules), given)
    else:
        reading = sheet_as_dependencies(sheet, Path(path), given)
        _check_services(reading, Rules.load(rules))
    if out is not None:
        _write_standard(reading, Path(out))
    if study is not None:
        if isinstance(rules, Rules):
            raise ResilienceError("A study file names its rules. Give rules= as a name or a path.")
        add_to_study(Path(study), kind, Path(path), _understood(reading, given), rules)
    return reading


def _kind_of_options(given: Mapping[str, Any], stated: str | None) -> str | None:
    """Return the kind that the user stated, or that some option or column role belongs to alone."""
    only_for = {}
    for kind, other in (("assets", "dependencies"), ("dependencies", "assets")):
        names = [name for name in given if name not in _OPTIONS[other].__annotations__ and given[name] not in ({}, [])]
        only_for[kind] = names + [role for role in given.get("columns", {}) if role in _ROLES[kind]]
    kinds = {kind for kind, names in only_for.items() if names}
    kinds |= {checks.choice(stated, "kind", _OPTIONS)} if stated else set()
    if len(kinds) > 1:
        uses = [f"{name} is for {kind}" for kind, names in only_for.items() for name in names[:1]]
        raise ResilienceError(f"A file holds assets or dependencies, but {listed(uses)}. Leave out what does not fit.")
    return kinds.pop() if kinds else None


def _kind_of_sheet(sheet: Sheet) -> str:
    ends = dependencies.end_columns(sheet, {})
    signs_of_assets = bool(sheet.find("class")) + bool(sheet.find(*LATITUDE))
    return "dependencies" if ends and signs_of_assets < (2 if "asset" in ends else 1) else "assets"


def _check_services(reading: DependencyReading, rules: Rules) -> None:
    for line, service in (
        reading.table.dropna(subset="service").drop_duplicates("service")[["line", "service"]].to_numpy()
    ):
        try:
            checks.choice(service, "service", rules.services)
        except ResilienceError as error:
            raise ResilienceError(f"{reading.path}, {reading.unit} {line}: {error} --rules can add others.") from None


def _write_standard(reading: AssetReading | DependencyReading, out: Path) -> None:
    refuse_overwriting(reading.path, out)
    if isinstance(reading, DependencyReading) and reading.away_from:
        raise ResilienceError("Links get their direction only once the assets are known. Leave out --out.")
    write_csv(reading.table[[name for name in reading.table if name != "line" and not name.startswith("data_")]], out)


def _understood(reading: AssetReading | DependencyReading, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with the guesses filled in, so that a later edition of the file is read the same way."""
    columns = dict(reading.columns)
    if columns.get("class") == OSM_TAGS:
        del columns["class"]
    source = {} if "source" in columns else {"source": reading.source}
    return source | {name: value for name, value in given.items() if name != "rejects"} | {"columns": columns}
