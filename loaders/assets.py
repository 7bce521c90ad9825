"""A file of assets to the standard table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.loaders import grouping, headers, identity, position_columns
from resilience_graph.loaders.classes import class_columns, read_classes
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.geometry import holds_shapes
from resilience_graph.loaders.numbers import parse_fraction
from resilience_graph.loaders.plausibility import warn_of_unlikely
from resilience_graph.loaders.position_values import degree_pairs, holds_positions_in_text
from resilience_graph.loaders.positions import Positions, read_positions
from resilience_graph.loaders.rows import (
    Reading,
    account,
    first_alike,
    merge_repeats,
    refuse_if_unusable,
    without_excluded,
)
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import fold, quoted, repeated, sample, without_placeholders
from resilience_graph.loaders.weights import amount_column, fill_weights, read_amounts, read_weights

AMOUNTS = {"demand": headers.DEMAND, "backup_hours": headers.BACKUP_HOURS}  # roles that only some rules use
ROLES = ("source", "id", "name", "class", *position_columns.ROLES, "weight", "capacity", *AMOUNTS)
STANDARD_COLUMNS = ("source", "id", "name", "class", "latitude", "longitude", "weight", "capacity")


@dataclass(frozen=True, eq=False, repr=False)
class Assets(Reading):
    crs: str  # the name of the coordinate system that the file was read in
    unknown_classes: Mapping[str, int]  # value: how many rows hold it
    set_aside_keys: frozenset[str]
    set_aside_unknown: int  # rows set aside whose key cannot be known
    weights_filled: tuple[str, ...]  # keys whose missing weight became a median


def assets_of(
    whole: Sheet, path: Path, classes: Sequence[str], options: Mapping[str, Any], amounts: Sequence[str] = ()
) -> Assets:
    """Give a sheet its meaning as assets of these classes. Of `AMOUNTS`, only `amounts` are looked for unasked."""
    source = identity.source_name(path, options.get("source"))
    whole = grouping.with_sections(whole)
    named = headers.named_columns(whole, options.get("columns"), ROLES)
    sheet = without_excluded(whole, options.get("exclude"))
    columns = amount_columns(sheet, [role for role in amounts if role not in named], named)
    columns |= _guess_columns(sheet, named, options)
    if sheet.spanned:
        _join_parts(sheet, columns, classes, options)

    positions = read_positions(sheet, named, options)
    if "name" not in columns and _is_foreign(sheet, positions, named):
        taken = [*columns.values(), *positions.columns.values()]
        columns |= {"name": header} if (header := identity.name_by_values(sheet, taken)) else {}
    kinds = read_classes(sheet, named.get("class"), classes, options)
    columns |= positions.columns | ({"class": kinds.column} if kinds.column else {})
    weights = read_weights(sheet, columns.get("weight"), options)
    capacities = read_amounts(sheet, columns.get("capacity"), "capacity", options.get("decimal"))
    extras = read_extras(sheet, columns, options)
    sources = read_sources(sheet, columns.get("source"), source)
    if "id" not in columns and (header := identity.id_column(sheet, sources, list(columns.values()))):
        columns["id"] = header
    names = without_placeholders(sheet.columns[columns["name"]]) if "name" in columns else repeated("", len(sheet))
    _set_aside_anonymous(sheet, columns, names, positions)
    ids, stated = _read_ids(sheet, columns.get("id"), sources, names, positions)
    keys = sources + ":" + ids

    facts = (names, kinds.names, positions.latitude, positions.longitude, weights, capacities, *extras.values())
    repeats = merge_repeats(sheet, [keys], facts, "its id is that of a different asset, on {}")
    refuse_if_unusable(sheet, options.get("strict", False))
    kept = sheet.usable() & ~repeats
    warn_of_unlikely(sheet, positions.latitude, positions.longitude)
    grouping.warn_of_shared_amounts(sheet, columns, kept)
    units = weight_units(sheet, named, options)
    filled = fill_weights(
        sheet, weights, kinds.names, keys, kept, has_unit=units is not None or bool(options.get("weight_scale"))
    )

    standard = (sources, ids, names, kinds.names, positions.latitude, positions.longitude, filled, capacities)
    table = dict(zip(STANDARD_COLUMNS, standard, strict=True)) | extras
    table |= {} if units is None else {"weight_unit": missing_if_empty(units)}
    table |= other_columns(sheet, columns)
    known = [row for row in sheet.faults if stated[row] and row not in sheet.garbled]
    return Assets(
        table=frame(table, kept),
        source=source,
        source_named=options.get("source") is not None or "source" in columns,
        columns={role: columns[role] for role in ROLES if role in columns},
        **account(whole, sheet, repeats),
        crs=positions.crs,
        unknown_classes=kinds.unknown,
        set_aside_keys=frozenset(keys[known]),
        set_aside_unknown=len(sheet.faults) - len(known),
        weights_filled=tuple(keys[kept & np.isnan(weights) & ~np.isnan(filled)]),
    )


def _guess_columns(sheet: Sheet, named: dict[str, str], options: Mapping[str, Any]) -> dict[str, str]:
    guesses = {
        "source": lambda: identity.source_column(sheet) if options.get("source") is None else None,
        "name": lambda: identity.name_column(sheet),
        "weight": lambda: amount_column(sheet, ["weight"]) if options.get("weight") is None else None,
        "capacity": lambda: amount_column(sheet, headers.CAPACITY),
    }
    return {role: header for role, guess in guesses.items() if role not in named and (header := guess())} | named


def _join_parts(sheet: Sheet, columns: dict[str, str], classes: Sequence[str], options: Mapping[str, Any]) -> None:
    naming = [columns["id"]] if "id" in columns else identity.likely_ids(sheet)[:1]
    naming += [columns["name"]] if "name" in columns else []
    facts = [*columns.values(), *position_columns.position_columns(sheet, columns, bool(options.get("crs"))).values()]
    if not options.get("asset_class") and "class" not in columns:
        facts += class_columns(sheet, classes)[:1]
    grouping.join_parts(sheet, naming, facts)


def _is_foreign(sheet: Sheet, positions: Positions, named: Mapping[str, str]) -> bool:
    """Whether no header but an id's or a foreign position's is known. Elsewhere, a missing name is really missing."""
    foreign = headers.FOREIGN_LATITUDE + headers.FOREIGN_LONGITUDE
    others = [header for header in sheet.columns if not headers.is_plain_id(header) and fold(header) not in foreign]
    if sheet.geometry is not None or headers.header_test()(others) or len(others) == len(sheet.columns) < 3:
        return False
    guessed = positions.columns and named.keys().isdisjoint(position_columns.ROLES)
    return bool(guessed or degree_pairs(sheet)) or not "".join(others).isascii()


def _set_aside_anonymous(sheet: Sheet, columns: dict[str, str], names: np.ndarray, positions: Positions) -> None:
    """With no id, name or position a row is no asset, unless it states a class. A file of such rows is no inventory."""
    unplaced = np.isnan(positions.latitude)
    if columns.keys().isdisjoint(("id", "name", "class")) and not positions.columns and unplaced.all():
        hints = "".join(f" {notice}" for notice in sheet.notices if "may hold a position" in notice)
        raise LoadError(
            "it does not look like an inventory: no column was recognised as an id, a name or a position. If it is "
            f"one, name a column, as with {option('columns', 'name=…')} {sheet.column_list()}{hints}"
        )
    anonymous = unplaced & (names == "")
    for role in columns.keys() & {"id", "class"}:
        anonymous[anonymous] = sheet.columns.get(columns[role], repeated("x", len(sheet)))[anonymous] == ""
    if not anonymous.all():
        sheet.set_aside(anonymous, "it has no id, name or position; if it continues the row above, join the two")


def amount_columns(sheet: Sheet, roles: Sequence[str], taken: Mapping[str, str]) -> dict[str, str]:
    """Find these roles of `AMOUNTS`, in columns that have no other role."""
    found = {}
    for role in roles:
        if (header := amount_column(sheet, AMOUNTS[role])) is None or header in taken.values():
            continue
        values = [parse_fraction(cell) for cell in sample(sheet.columns[header])]
        if 2 * sum(value < 0 for value in values) > sum(value != 0 for value in values):
            sheet.notices.append(
                f"Column {quoted(header)} is mostly negative, so it is not used as the {role}. To use it, write what "
                "each asset takes as a positive number."
            )
        else:
            found[role] = header
    return found


def read_extras(sheet: Sheet, columns: Mapping[str, str], options: Mapping[str, Any]) -> dict[str, np.ndarray]:
    return {
        role: read_amounts(sheet, columns[role], role, options.get("decimal")) for role in AMOUNTS if role in columns
    }


def read_sources(sheet: Sheet, header: str | None, source: str) -> np.ndarray:
    if header is None:
        return repeated(source, len(sheet))
    sources = sheet.columns[header]
    unusable = np.isin(sources, [name for name in set(sources) if not name or ":" in name])
    sheet.set_aside(unusable, "its source {} is empty or holds a colon", sources)
    sheet.garbled.update(np.flatnonzero(unusable).tolist())
    return sources


def _read_ids(
    sheet: Sheet, header: str | None, sources: np.ndarray, names: np.ndarray, positions: Positions
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ids, and which of them the file states. The others are derived from name and position."""
    ids = identity.read_ids(sheet, header).copy() if header else repeated("", len(sheet))
    stated = ids != ""
    rows = np.flatnonzero(~stated)
    if not len(rows):
        return ids, stated
    places = zip(names[rows], positions.latitude[rows].tolist(), positions.longitude[rows].tolist(), strict=True)
    ids[rows] = [identity.derived_id(fold(name), f"{north:.5f}", f"{east:.5f}") for name, north, east in places]
    _tell_namesakes_apart(sheet, sources, ids, ~stated & sheet.usable())
    if header is None:
        sheet.notices.append(
            "No column was recognised as an id, so ids are derived from name and position, and change when those do. "
            f"If the file has ids, name them with {option('columns', 'id=…')}"
        )
    elif len(usable := np.flatnonzero(~stated & sheet.usable())):
        sheet.notices.append(f"No id on {sheet.where(usable)}, so one is derived from name and position.")
    return ids, stated


def _tell_namesakes_apart(sheet: Sheet, sources: np.ndarray, ids: np.ndarray, derived: np.ndarray) -> None:
    """Two generators at one plant share a name and a position, so their other cells go into their ids."""
    first = first_alike([sources, ids], derived)
    sharing = np.isin(first, first[first != np.arange(len(first))])
    same_cells = first_alike([first, *sheet.columns.values()], sharing)
    for row in np.flatnonzero(np.isin(first, first[sharing & (same_cells != first)])):
        ids[row] = identity.derived_id(ids[row], *sorted(cells[row] for cells in sheet.columns.values() if cells[row]))


def weight_units(sheet: Sheet, named: dict[str, str], options: Mapping[str, Any]) -> np.ndarray | None:
    """A chosen column's weights count what its name says, until a scale or a unit says otherwise."""
    if unit := options.get("weight_unit"):
        return repeated(unit, len(sheet))
    if options.get("weight_scale") is not None or options.get("weight") is not None:
        return None
    if fold(named.get("weight", "weight")) != "weight":
        return repeated(named["weight"], len(sheet))
    header = sheet.find("weight_unit")
    sheet.also_used.update([header] if header else [])
    return sheet.columns[header] if header and any(sheet.columns[header]) else None


def other_columns(sheet: Sheet, columns: dict[str, str]) -> dict[str, np.ndarray]:
    """Return the remaining columns as `data_<column>`, in lower case and safe to type in a query."""
    interpreted = ("class", "weight", "capacity", *AMOUNTS)  # what the file says there may be more than we keep
    used = {header for role, header in columns.items() if role not in interpreted or fold(header) == fold(role)}
    if "geometry" in columns and holds_positions_in_text(sheet.columns[columns["geometry"]]):
        used -= set() if holds_shapes(sheet.columns[columns["geometry"]]) else {columns["geometry"]}  # an address
    others: dict[str, np.ndarray] = {}
    for header, written in sheet.columns.items():
        if header in used or fold(header) == "weightunit" or not any(cells := without_placeholders(written)):
            continue
        name = "data_" + (re.sub(r"\W+", "_", header.lower()).strip("_").removeprefix("data_") or "column")
        while name in others:
            name += "_"
        others[name] = missing_if_empty(cells)
    return others


def missing_if_empty(cells: np.ndarray) -> np.ndarray:
    return np.where(cells == "", None, cells)  # type: ignore[call-overload]


def frame(table: dict[str, np.ndarray], kept: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(
        {name: pd.Series(cells[kept], dtype="str" if cells.dtype == object else float) for name, cells in table.items()}
    )
