"""The rows of a table of links, or of a layer of drawn lines, before their ends are tied to assets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.loaders import assets, geometry, headers, identity
from resilience_graph.loaders.class_words import LINK_WORDS
from resilience_graph.loaders.classes import Classes, has_class_column, read_classes
from resilience_graph.loaders.dependencies import read_end
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.networks import measures
from resilience_graph.loaders.networks.columns import ENDS, KM_PER_UNIT, ROLES, guess_columns, is_line, length_unit
from resilience_graph.loaders.networks.ratings import guessed_ratings
from resilience_graph.loaders.numbers import is_missing
from resilience_graph.loaders.positions import read_positions
from resilience_graph.loaders.rows import account, merge_repeats, refuse_if_unusable, without_excluded
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import counted, option
from resilience_graph.loaders.text import fold, listing, per_value, quoted, repeated, texts, without_placeholders
from resilience_graph.loaders.weights import read_amounts

GUESSES = ("capacity", "join", "connection")
_YES = frozenset(headers.vocabulary("true t yes y 1 si sim s oui ja j wahr verdadero verdadeiro vrai"))
_NO = frozenset(headers.vocabulary("false f no n 0 nao non nein falsch falso faux")) | {""}
_UNLIMITED = frozenset(headers.vocabulary("inf infinity infinite unlimited ∞"))
_LIKELY_DETOUR = (0.5, 5)  # a stated length over the distance between the ends


@dataclass(frozen=True)
class LinkClasses:
    """What the rules say of classes."""

    every: Sequence[str]
    links: Sequence[str]
    in_megawatts: Sequence[str]  # the links whose capacity a voltage can tell
    likely: str | None  # the one class of link that suits the known assets


@dataclass
class LinkRows:
    """`table` has a row for each of the sheet's, usable or not. A table of links may list its nodes too."""

    whole: Sheet
    sheet: Sheet
    source: str
    columns: dict[str, str]
    table: pd.DataFrame
    is_link: np.ndarray
    shapes: np.ndarray  # shapely lines in degrees, or None
    voltages: np.ndarray  # in words, where they gave the capacity
    has_id: np.ndarray
    repeats: np.ndarray
    unknown_classes: dict[str, int]
    crs: str

    @property
    def kept(self) -> np.ndarray:
        return self.sheet.usable() & ~self.repeats

    def account(self, table: pd.DataFrame, options: Mapping[str, Any]) -> assets.Assets:
        """The reading that gave this table."""
        sheet = self.sheet
        known = [
            row for row in sheet.faults if "from" in self.columns and self.has_id[row] and row not in sheet.garbled
        ]
        used = [name for name in table if name in assets.STANDARD_COLUMNS or table[name].notna().any()]
        return assets.Assets(
            table=table[used].reset_index(drop=True),
            source=self.source,
            source_named=options.get("source") is not None or "source" in self.columns,
            columns={role: self.columns[role] for role in ROLES if role in self.columns},
            **account(self.whole, sheet, self.repeats),
            crs=self.crs,
            unknown_classes=self.unknown_classes,
            set_aside_keys=frozenset((self.table["source"] + ":" + self.table["id"]).iloc[known]),
            # Drawn lines are cut and merged anew each time, so none of the old links can be kept beside them.
            set_aside_unknown=len(sheet.faults) - len(known) if "from" in self.columns else 0,
            weights_filled=(),
        )


def link_rows(
    whole: Sheet, path: Path, named: dict[str, str], classes: LinkClasses, options: Mapping[str, Any]
) -> LinkRows:
    """`named` has the user's columns, and those of the ends unless the lines are to be joined by their shapes."""
    source = identity.source_name(path, options.get("source"))
    sheet = without_excluded(whole, options.get("exclude"))
    columns = guess_columns(sheet, named, options.get("source") is not None)
    is_link = _link_flags(sheet, columns)
    kinds = _read_link_classes(sheet, columns, is_link, classes, options)
    columns |= {"class": kinds.column} if kinds.column else {}
    ends = {end: _read_link_end(sheet, columns, end, is_link, options) for end in ENDS if end in columns}
    shapes, crs = _read_shapes(sheet, columns, is_link, options)
    capacities, voltages, guessed = _read_capacities(
        sheet, columns, is_link, np.isin(kinds.names, classes.in_megawatts), options
    )

    sources = assets.read_sources(sheet, columns.get("source"), source)
    if "id" not in columns and (header := _id_column(sheet, sources, columns)):
        columns["id"] = header
    names = without_placeholders(sheet.columns[columns["name"]]) if "name" in columns else repeated("", len(sheet))
    places = list(ends.values()) or [texts([shape.wkb_hex if shape else "" for shape in shapes])]
    ids, has_id = _read_link_ids(sheet, columns.get("id"), [names, *places])

    table = {"source": sources, "id": ids, "name": assets.missing_if_empty(names), "class": kinds.names}
    table |= _node_positions(sheet, is_link, options)
    table["weight"] = read_amounts(sheet, columns.get("weight"), "weight", options.get("decimal"))
    table |= {"capacity": capacities} | assets.read_extras(sheet, columns, options)
    table |= {end: assets.missing_if_empty(cells) for end, cells in ends.items()}
    table["one_way"] = _read_one_way(sheet, columns.get("one_way"))
    table["length_km"] = _read_lengths(sheet, columns.get("length"), options)
    facts = [*table.values(), *places]
    repeats = merge_repeats(sheet, [sources, ids], facts, "its id is that of a different link, on {}")
    refuse_if_unusable(sheet, options.get("strict", False))

    table["guessed"] = assets.missing_if_empty(guessed)
    if "weight" in columns and (units := assets.weight_units(sheet, named, options)) is not None:
        table["weight_unit"] = assets.missing_if_empty(units)
    used = {name: name for name in ("guessed", "key", *(["latitude", "longitude"] if ends else []))}
    table |= assets.other_columns(sheet, used | columns)
    frame = assets.frame(table, np.ones(len(sheet), dtype=bool)).astype({"one_way": "boolean"})
    return LinkRows(
        whole, sheet, source, columns, frame, is_link, shapes, voltages, has_id, repeats, kinds.unknown, crs
    )


def _link_flags(sheet: Sheet, columns: dict[str, str]) -> np.ndarray:
    """A row with neither end is a node, if the table has ids and classes for nodes."""
    if "from" not in columns or not (columns.get("class") or sheet.find("class")):
        return np.ones(len(sheet), dtype=bool)
    return np.any([without_placeholders(sheet.columns[columns[end]]) != "" for end in ENDS], axis=0)


def _read_link_classes(
    sheet: Sheet, columns: dict[str, str], is_link: np.ndarray, classes: LinkClasses, options: Mapping[str, Any]
) -> Classes:
    word, stated = options.get("asset_class"), dict(options.get("class_values") or {})
    if word and fold(word) in {fold(name) for name in classes.every if name not in classes.links}:
        raise LoadError(
            f"the class {quoted(word)} carries nothing. {option('asset_class')} can be {listing(classes.links)}."
        )
    if not (word or stated or "class" in columns) and not has_class_column(sheet, classes.links):
        if classes.likely is None:
            raise LoadError(
                f"no column gives a class. Give {option('asset_class')} ({listing(classes.links)}), or add a column "
                "called class."
            )
        sheet.notices.append(f"No column gives a class, so every row is taken as a {classes.likely}.")
        return Classes(repeated(classes.likely, len(sheet)))
    if stated or not word:
        for name in LINK_WORDS.keys() & set(classes.links):
            taken = {fold(value) for values in (*stated.values(), set(classes.every) - {name}) for value in values}
            stated[name] = [*stated.get(name, ()), *(value for value in LINK_WORDS[name] if fold(value) not in taken)]
    has_nodes = not is_link.all()
    column = columns.get("class") or (sheet.find("class") if has_nodes else None)
    kinds = read_classes(
        sheet, column, classes.every if has_nodes else classes.links, {**options, "class_values": stated}
    )
    carries = np.isin(kinds.names, classes.links)
    sheet.set_aside(is_link & ~carries, "it has ends, but its class {} carries nothing", kinds.names)
    sheet.set_aside(~is_link & carries, "it is a link with no ends")
    return kinds


def _read_link_end(
    sheet: Sheet, columns: dict[str, str], end: str, is_link: np.ndarray, options: Mapping[str, Any]
) -> np.ndarray:
    written = sheet.columns[columns[end]]
    named = read_end(sheet, columns, end, options.get("asset_source"), needed=is_link)
    is_key = per_value(written, lambda cell: ":" in cell, bool)  # and so names its own source
    return np.where(is_link, np.where(is_key, written, named), "")


def _read_shapes(
    sheet: Sheet, columns: dict[str, str], is_link: np.ndarray, options: Mapping[str, Any]
) -> tuple[np.ndarray, str]:
    lines = np.full(len(sheet), None, dtype=object)
    shapes = geometry.parse_shapes(sheet, columns["geometry"]) if "geometry" in columns else sheet.geometry
    if shapes is None:
        return lines, "WGS 84"
    import shapely

    from resilience_graph.loaders.shapes import in_degrees

    corners, owner = shapely.get_coordinates(shapes, return_index=True)
    broken = np.isin(np.arange(len(sheet)), owner[~np.isfinite(corners).all(axis=1)])
    sheet.set_aside(broken, "a corner of its shape has no position")
    drawn = is_line(shapes) & is_link & ~broken
    if "from" not in columns:
        sheet.set_aside(~drawn, "it is not drawn as a line")
    lines[drawn] = shapes[drawn]
    crs = geometry.chosen_crs(sheet, options.get("crs"))
    lines = in_degrees(sheet, lines, options.get("crs"))
    sheet.notices[:] = dict.fromkeys(sheet.notices)
    return lines, "WGS 84" if crs is None else crs.name


def _node_positions(sheet: Sheet, is_link: np.ndarray, options: Mapping[str, Any]) -> dict[str, np.ndarray]:
    found = {axis: np.full(len(sheet), np.nan) for axis in ("latitude", "longitude")}
    if len(rows := np.flatnonzero(~is_link & sheet.usable())):
        nodes = sheet.only(~is_link & sheet.usable())
        positions = read_positions(nodes, {}, options)
        found["latitude"][rows], found["longitude"][rows] = positions.latitude, positions.longitude
        sheet.faults |= {int(rows[row]): reason for row, reason in nodes.faults.items()}
    return found


def _read_capacities(
    sheet: Sheet, columns: dict[str, str], is_link: np.ndarray, in_megawatts: np.ndarray, options: Mapping[str, Any]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the capacities, the voltages that gave them, and the words for what is a guess."""
    nothing = repeated("", len(sheet))
    stated = sheet.columns.get("guessed", nothing)
    guessed = per_value(stated, lambda cell: " ".join(word for word in GUESSES if word in cell.split()))
    if "voltage" in columns and "capacity" not in columns and in_megawatts.any():
        ratings, voltages = guessed_ratings(sheet, columns)
        ratings[~in_megawatts] = np.nan
        return ratings, voltages, np.where(np.isnan(ratings), guessed, "capacity")
    for role in ("voltage", "circuits"):
        columns.pop(role, None)
    is_blank = np.zeros(len(sheet), dtype=bool)
    if header := columns.get("capacity"):
        is_blank = per_value(sheet.columns[header], is_missing, bool)
        sheet.columns[header] = per_value(
            sheet.columns[header], lambda cell: "" if cell.lower() in _UNLIMITED else cell
        )
    capacities = read_amounts(sheet, header, "capacity", options.get("decimal"))
    if len(closed := np.flatnonzero((capacities == 0) & sheet.usable())):
        sheet.notices.append(f"A capacity of 0 carries nothing: {sheet.where(closed)}. For no limit, leave it empty.")
    if len(blank := np.flatnonzero(is_blank & is_link & sheet.usable())) and not np.isnan(capacities[is_link]).all():
        sheet.notices.append(f"No capacity on {sheet.where(blank)}, so there is no limit there.")
    return capacities, nothing, guessed


def _id_column(sheet: Sheet, sources: np.ndarray, columns: dict[str, str]) -> str | None:
    own = sheet.find("id", "line id", "link id", "pipe id", "edge id", "arc id", "branch id")
    if "from" in columns and own and own not in columns.values():
        return own
    of_ends = [h for h in sheet.columns if headers.qualifiers(h, headers.FROM_END + headers.TO_END)]
    return identity.id_column(sheet, sources, [*columns.values(), *of_ends])


def _read_link_ids(sheet: Sheet, header: str | None, facts: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the ids, and which the file states. Rows that are alike and have none are parallel circuits."""
    ids = identity.read_ids(sheet, header).copy() if header else repeated("", len(sheet))
    stated = ids != ""
    if stated.all():
        return ids, stated
    derived = pd.Series([identity.derived_id(*row) for row in zip(*(fact[~stated] for fact in facts), strict=True)])
    earlier = derived.groupby(derived).cumcount()
    ids[~stated] = derived.where(earlier == 0, derived + "_" + (earlier + 1).astype("str"))
    lacking = f"No id on {sheet.where(np.flatnonzero(~stated))}" if header else "No column was recognised as an id"
    sheet.notices.append(f"{lacking}, so ids are derived from names and from ends or shapes, and change when those do.")
    if parallel := int(((earlier > 0) & sheet.usable()[~stated]).sum()):
        sheet.notices.append(f"Kept {counted(parallel, 'row')} that repeat another's place, as parallel links.")
    return ids, stated


def _read_one_way(sheet: Sheet, header: str | None) -> np.ndarray:
    if header is None:
        return np.full(len(sheet), np.nan)
    cells = without_placeholders(sheet.columns[header])

    def flag(cell: str) -> float:
        word = cell if cell.startswith("-") else fold(identity.whole_id(cell))
        return 1 if word in _YES else 0 if word in _NO else np.nan

    flags = per_value(cells, flag, float)
    sheet.set_aside(np.isnan(flags), "its one_way {} is neither yes nor no", cells)
    return np.where(cells == "", np.nan, flags)


def _read_lengths(sheet: Sheet, header: str | None, options: Mapping[str, Any]) -> np.ndarray:
    scale = KM_PER_UNIT[length_unit(header or "") or "km"]
    return read_amounts(sheet, header, "length", options.get("decimal")) * scale


def placed(rows: LinkRows, first: np.ndarray, second: np.ndarray) -> pd.DataFrame:
    """The table with each link's midpoint, length and shape, given the longitude and latitude of its ends."""
    table, lengths, middles = rows.table, measures.km_between(first, second), measures.between(first, second)
    shapes = np.full(len(table), None, dtype=object)
    if len(drawn := np.flatnonzero([shape is not None for shape in rows.shapes])):
        paths = [_one_path(shape) for shape in rows.shapes[drawn]]
        lengths[drawn], middles[drawn] = measures.lengths_and_middles(paths)
        shapes[drawn] = list(map(measures.as_wkt, paths))
    return table.assign(
        longitude=table["longitude"].mask(rows.is_link, middles[:, 0]),
        latitude=table["latitude"].mask(rows.is_link, middles[:, 1]),
        length_km=_stated_lengths(rows, lengths).fillna(pd.Series(lengths)),
        shape=pd.Series(shapes, dtype="str"),
    )


def _one_path(shape: Any) -> np.ndarray:
    """The parts of a MultiLineString are joined end to end, across any gaps."""
    import shapely

    return shapely.get_coordinates(shapely.line_merge(shape) if shape.geom_type[0] == "M" and shape.length else shape)


def _stated_lengths(rows: LinkRows, measured: np.ndarray) -> pd.Series:
    stated, header = rows.table["length_km"], rows.columns.get("length")
    if header is None or length_unit(header):
        return stated
    detour = (stated / np.where(measured > 0, measured, np.nan)).dropna()
    if detour.empty or _LIKELY_DETOUR[0] <= detour.median() <= _LIKELY_DETOUR[1]:
        rows.sheet.notices.append(f"Column {quoted(header)} names no unit, and was read as km.")
        return stated
    rows.sheet.notices.append(
        f"Column {quoted(header)} is not in km, so lengths are measured instead. To use it, put its unit in its name, "
        "as in length_m or length_ft."
    )
    return stated * np.nan
