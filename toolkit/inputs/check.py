"""`check`: read a file as loading would, and say what was understood."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.assets import AssetReading, asset_reading
from resilience_graph.inputs.dependencies import DependencyReading, dependency_reading
from resilience_graph.inputs.network import assets_in
from resilience_graph.inputs.networks import NetworkReading, network_reading, network_rules
from resilience_graph.inputs.options import ASSETS, DEPENDENCIES, NETWORKS, CheckOptions, checked_options
from resilience_graph.inputs.reading import network_pointer, open_sheet, refuse_overwriting
from resilience_graph.inputs.saved_edits import holds_edits
from resilience_graph.inputs.spreadsheet import write_csv
from resilience_graph.inputs.study import add_to_study, assets_listed, rules_listed
from resilience_graph.inputs.survey_sheet import SheetReading
from resilience_graph.loaders import dependencies
from resilience_graph.loaders.assets import ROLES
from resilience_graph.loaders.classes import OSM_TAGS, class_columns
from resilience_graph.loaders.headers import LATITUDE, NORTHING, SHARE, SPLIT, SUPPLIER_END, qualifiers
from resilience_graph.loaders.matrices import is_matrix
from resilience_graph.loaders.networks import columns as links
from resilience_graph.loaders.networks.models import model_kind
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.text import fold
from resilience_graph.model import Rules, checks, public
from resilience_graph.model.tables import standard_assets
from resilience_graph.words import listed, option

_OPTIONS = {"assets": ASSETS, "dependencies": DEPENDENCIES, "network": NETWORKS}
_ROLES = {"assets": ROLES, "dependencies": dependencies.ROLES, "network": links.ROLES}
_HOLDS = {"assets": "assets", "dependencies": "dependencies", "network": "a network"}


@public(ASSETS, DEPENDENCIES, NETWORKS)
def check(
    path: str | Path,
    *,
    kind: str | None = None,
    rules: Rules | str | Path | None = None,
    assets: pd.DataFrame | str | Path | Sequence[str | Path] | None = None,
    out: str | Path | None = None,
    study: str | Path | None = None,
    **options: Unpack[CheckOptions],
) -> AssetReading | DependencyReading:
    """Read a file of assets, of dependencies or of a network as loading would, with no database.

    Parameters
    ----------
    kind : {"assets", "dependencies", "network"}, optional
        By default the options and the columns decide.
    assets : DataFrame, str, Path or a list of paths, optional
        The sites that a network's links are to join.
    out, study : str or Path, optional
        A CSV file to write in the standard columns; a study file to write, or to add this file to.

    Returns
    -------
    AssetReading, DependencyReading or NetworkReading
        What was understood.
    """
    given = checked_options(options, {**ASSETS, **DEPENDENCIES, **NETWORKS})
    has_assets = isinstance(assets, pd.DataFrame) or bool(assets)
    kinds = _kinds_of_options(given, kind, has_assets)
    if "layer" not in given and "network" in kinds and (model := model_kind(Path(path))):
        if "asset_class" in given:
            raise ResilienceError(
                f"{path}: it is a network model ({model}), and no file of assets. {network_pointer()} "
                f"Leave out {option('asset_class')} to check it."
            )
        kind, sheet = "network", None
    elif kinds == ["assets"]:
        kind, sheet = "assets", None
    else:
        sheet = open_sheet(path, given, links="assets" not in kinds)
        kind = _kind_of_sheet(sheet, kinds, given, rules)
    own = {name: value for name, value in given.items() if name in _OPTIONS[kind]}  # any other is empty
    reading: AssetReading | DependencyReading
    if kind == "assets":
        try:
            reading = asset_reading(path, sheet, rules=rules, **own)
        except ResilienceError as error:
            if len(kinds) < len(_OPTIONS) or f"{path}: no column gives a class" not in str(error):
                raise
            raise ResilienceError(f"{error} If it holds dependencies, give {option('kind', 'dependencies')}.") from None
    elif kind == "dependencies":
        reading = dependency_reading(path, sheet, **own)
        reading.check_services(Rules.load(rules))
    else:
        earlier = Path(study) if study is not None and Path(study).exists() else None
        checked_rules = network_rules(rules or (rules_listed(earlier) if earlier else None))
        known = _known(assets, checked_rules) if has_assets else None
        if known is None and earlier and sheet is not None and links.holds_lines(sheet):
            known = _sites_of(earlier, checked_rules)
        reading = network_reading(path, known, sheet, rules=checked_rules, **own)
    if out is not None:
        _write_standard(reading, Path(out))
    if study is not None:
        if isinstance(rules, Rules):
            raise ResilienceError("A study file names its rules. Give rules= as a name or a path.")
        section = "networks" if kind == "network" else kind
        add_to_study(Path(study), section, Path(path), _understood(reading, given), rules)
    return reading


def _known(assets: Any, rules: Rules) -> pd.DataFrame:
    if isinstance(assets, pd.DataFrame):
        return standard_assets(assets, rules)
    return assets_in([assets] if isinstance(assets, str | Path) else assets, rules)


def _sites_of(study: Path, rules: Rules) -> pd.DataFrame | None:
    tables = [
        asset_reading(path, rules=rules, **{**options, "rejects": None}).table
        for path, options in assets_listed(study)
        if not holds_edits(path)
    ]
    return standard_assets(pd.concat(tables), rules) if tables else None


def _kinds_of_options(given: Mapping[str, Any], stated: str | None, has_assets: bool) -> list[str]:
    """Return the kinds that suit what the user stated, and every option and column role."""
    uses = {
        name: [kind for kind in _OPTIONS if name in _OPTIONS[kind]] for name in given if given[name] not in ({}, [])
    }
    uses |= {role: [kind for kind in _ROLES if role in _ROLES[kind]] for role in given.get("columns", {})}
    uses |= {option("assets"): ["network"]} if has_assets else {}
    uses = {name: kinds for name, kinds in uses.items() if 0 < len(kinds) < len(_OPTIONS)}
    asked = [checks.choice(stated, "kind", _OPTIONS)] if stated else _OPTIONS
    if kinds := [kind for kind in asked if all(kind in suited for suited in uses.values())]:
        return kinds
    one_of_each = {" or ".join(map(_HOLDS.__getitem__, suited)): name for name, suited in reversed(uses.items())}
    raise ResilienceError(
        "A file holds assets or dependencies or a network, but "
        f"{listed(f'{name} is for {suited}' for suited, name in sorted(one_of_each.items()))}. "
        "Leave out what does not fit."
    )


def _kind_of_sheet(sheet: Sheet, kinds: list[str], given: Mapping[str, Any], rules: Rules | str | Path | None) -> str:
    if kinds == ["network"] or ("network" in kinds and _holds_network(sheet, given, rules)):
        return "network"
    if len(others := [kind for kind in kinds if kind != "network"]) == 1:
        return others[0]
    if ends := dependencies.end_columns(sheet, {}):
        signs_of_assets = bool(sheet.find("class")) + bool(sheet.find(*LATITUDE))
        return "dependencies" if signs_of_assets < (2 if "asset" in ends else 1) else "assets"
    return "dependencies" if _hints_at_dependencies(sheet, rules) else "assets"


def _hints_at_dependencies(sheet: Sheet, rules: Rules | str | Path | None) -> bool:
    """It is a matrix, or names one end; and it has no class or position, so it would fail as assets."""
    if sheet.geometry is not None or sheet.find(*LATITUDE, *NORTHING):
        return False
    has_end = any(dependencies.end_column(sheet, end, ("",)) for end in ("asset", "from", "to"))
    has_end = has_end or any(
        qualifiers(header, SUPPLIER_END) is not None or fold(header) in SUPPLIER_END for header in sheet.columns
    )
    is_likely = has_end or is_matrix(sheet) or sheet.find(*SHARE, *SPLIT)
    return bool(is_likely) and not class_columns(sheet, list(Rules.load(rules).classes))


def _holds_network(sheet: Sheet, given: Mapping[str, Any], rules: Rules | str | Path | None) -> bool:
    """It must have ends or lines, and some sign that they are links: a road is drawn as a line too."""
    has_ends = bool(links.ends_of(sheet, given.get("columns", {})))
    if not (has_ends or links.holds_lines(sheet)):
        return False
    link_classes = Rules.load(rules or "lifelines").link_classes
    if named := [*filter(None, [given.get("asset_class")]), *given.get("class_values", {})]:
        return not set(map(fold, named)).isdisjoint(map(fold, link_classes))
    if links.names_links(sheet, link_classes):
        return True
    is_plain = not (sheet.find("class") or sheet.find(*LATITUDE)) and "asset" not in dependencies.end_columns(sheet, {})
    return bool(link_classes) and is_plain and links.measures_links(sheet, has_ends)


def _write_standard(reading: AssetReading | DependencyReading, out: Path) -> None:
    refuse_overwriting(reading.path, out)
    if isinstance(reading, SheetReading):
        raise ResilienceError(f"A survey's sheet has no other form, and loads as it is. Leave out {option('out')}.")
    if isinstance(reading, DependencyReading) and reading.away_from:
        raise ResilienceError(f"Links get their direction only once the assets are known. Leave out {option('out')}.")
    if isinstance(reading, NetworkReading) and reading.table.empty:
        raise ResilienceError(f"Drawn lines become links only once the sites are known. Give {option('assets')}.")
    write_csv(reading.table[[name for name in reading.table if name != "line" and not name.startswith("data_")]], out)


def _understood(reading: AssetReading | DependencyReading, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with the guesses filled in, so that a later edition of the file is read the same way."""
    columns = dict(reading.columns)
    if columns.get("class") == OSM_TAGS:
        del columns["class"]
    source = {} if "source" in columns else {"source": reading.source}
    return source | {name: value for name, value in given.items() if name != "rejects"} | {"columns": columns}
