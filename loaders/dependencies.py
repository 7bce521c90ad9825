"""A file of dependencies, or of links, to a table of who needs whom."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.loaders import headers, identity
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.matrices import A_MATRIX, as_links, is_matrix
from resilience_graph.loaders.numbers import parse_fraction, plain_numbers
from resilience_graph.loaders.rows import Reading, account, merge_repeats, refuse_if_unusable, without_excluded
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import command, option
from resilience_graph.loaders.text import (
    did_you_mean,
    fold,
    listing,
    per_value,
    quoted,
    repeated,
    without_placeholders,
    words,
)
from resilience_graph.loaders.weights import read_amounts

_ENDS = {"asset": headers.ASSET_END, "supplier": headers.SUPPLIER_END, "from": headers.FROM_END, "to": headers.TO_END}
ROLES = (*_ENDS, *(f"{end}_source" for end in _ENDS), "service", "share", "split")
DIRECTIONS = ("from-supplies-to", "from-needs-to", "two-way")
_PAIRS = (("asset", "supplier"), ("from", "to"))
_NODES = ("node", "asset", "bus", "junction", "site", "station", "substation", "facility")
_ROUNDING = 1e-9
_OF_AN_END = frozenset(["class", "type", "latitude", "longitude", "lat", "lon", "hours"])


@dataclass(frozen=True, eq=False, repr=False)
class Dependencies(Reading):
    """`table` has asset, supplier, service, share, split and line. A two-way link is two of its rows."""

    direction: str  # one of DIRECTIONS, "asset-needs-supplier" or "away-from"
    away_from: tuple[str, ...]  # if any, each row of `table` is a link that is still to be oriented


def end_columns(sheet: Sheet, named: dict[str, str], pairs: Sequence[tuple[str, str]] = _PAIRS) -> dict[str, str]:
    """Return the columns for asset and supplier, or else for from and to, or else nothing."""
    for pair in [pair for pair in pairs if not named.keys().isdisjoint(pair)] or pairs:
        found = {end: named.get(end) or end_column(sheet, end, headers.END_SUFFIXES) for end in pair}
        if (
            pair[0] == "asset"
            and found["asset"] is None
            and fold(found["supplier"] or "") in ("dependson", "suppliedby", "fedby", "fedfrom")
        ):
            found["asset"] = sheet.find("id", "name")
        ends = {end: header for end, header in found.items() if header is not None}
        if len(set(ends.values())) == 2:
            return ends
    return {}


def end_column(sheet: Sheet, end: str, suffixes: tuple[str, ...]) -> str | None:
    if "node" in suffixes:  # each word for a node may be followed by one for its name
        suffixes += (*(kind + name for kind in _NODES for name in ("", "id", "name", "no", "number")), "s")
    pairs = [(stem, suffix) for stem in _ENDS[end] for suffix in suffixes if len(stem) > 1 or not suffix]
    spellings = (spelling for stem, suffix in pairs for spelling in (stem + suffix, suffix + stem))
    by_fold = {fold(header): header for header in reversed(sheet.columns)}
    return next((by_fold[spelling] for spelling in spellings if spelling in by_fold), None)


def dependencies_of(whole: Sheet, path: Path, options: Mapping[str, Any]) -> Dependencies:
    """Give a sheet its meaning as dependencies. Their ends stay as written, since no assets are known here."""
    source = identity.source_name(path, options.get("source"))
    stated = options.get("columns") or {}
    if _ENDS.keys().isdisjoint(stated) and not end_columns(whole, {}) and is_matrix(whole):
        whole = as_links(whole, values_used=bool(stated))
    named = headers.named_columns(whole, stated, ROLES)
    sheet = without_excluded(whole, options.get("exclude"))
    ends = end_columns(sheet, named)
    if not ends and _is_drawn(sheet):
        raise LoadError(
            "it draws lines, and no columns name their ends. To join them to the assets that they touch, give it to "
            f"{command('load-network', 'FILE --class power_line')}, or with another class of link."
        )
    if not ends:
        raise LoadError(
            f"no columns name an asset and its supplier. Name them with {option('columns', 'asset=…', 'supplier=…')}, "
            f"or {option('columns', 'from=…', 'to=…')} {sheet.column_list()}"
        )
    columns = ends | _guess_columns(sheet, ends, named) | named
    _note_other_ends(sheet, columns)
    direction = _direction(sheet, ends, options)
    undirected = direction in ("two-way", "away-from")
    asset_end, supplier_end = reversed(ends) if direction == "from-supplies-to" else ends
    asset_source, supplier_source = _fixed_sources(options, undirected)
    assets = read_end(sheet, columns, asset_end, asset_source)
    suppliers = read_end(sheet, columns, supplier_end, supplier_source)
    sheet.set_aside(assets == suppliers, "{} cannot supply itself", assets)
    services = _read_services(sheet, columns.get("service"), options.get("service"))
    if undirected and (unused := [columns.pop(role) for role in ("share", "split") if role in columns]):
        sheet.notices.append(f"Links with no direction have no shares, so {listing(map(quoted, unused))} is not used.")
    shares = _read_shares(sheet, columns.get("share"))
    splits = _read_splits(sheet, columns.get("split"), options.get("decimal"))
    sheet.set_aside(~np.isnan(shares) & ~np.isnan(splits), "it has both a share and a split; keep one")

    pair = [np.minimum(assets, suppliers), np.maximum(assets, suppliers)] if undirected else [assets, suppliers]
    repeats = merge_repeats(sheet, [*pair, services], [shares, splits], "it repeats {} with another share or split")
    refuse_if_unusable(sheet, options.get("strict", False))
    kept = sheet.usable() & ~repeats
    table = pd.DataFrame(
        {
            "asset": pd.Series(assets[kept], dtype="str"),
            "supplier": pd.Series(suppliers[kept], dtype="str"),
            "service": pd.Series(services[kept], dtype="str").replace("", np.nan),
            "share": shares[kept],
            "split": splits[kept],
            "line": sheet.lines[kept],
        }
    )
    if direction == "two-way":
        table = both_ways(table)
        sheet.notices.append(
            "Two-way links make loops in which neighbours prop each other up, so the loss is understated. "
            f"If supply flows from known places, name their classes with {option('away_from')}."
        )
    return Dependencies(
        table=table,
        source=source,
        source_named=options.get("source") is not None,
        columns={role: columns[role] for role in ROLES if role in columns},
        **account(whole, sheet, repeats),
        direction=direction,
        away_from=tuple(options.get("away_from") or ()),
    )


def _is_drawn(sheet: Sheet) -> bool:
    shapes = [] if sheet.geometry is None else sheet.geometry.tolist()
    is_written = any(re.match("(MULTI)?LINESTRING", cells[0], re.IGNORECASE) for cells in sheet.columns.values())
    return is_written or any(shape is not None and "LineString" in shape.geom_type for shape in shapes)


def reversed_links(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(asset=table["supplier"], supplier=table["asset"])


def both_ways(table: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([table, reversed_links(table)]).sort_values("line", kind="stable", ignore_index=True)


def _guess_columns(sheet: Sheet, ends: dict[str, str], named: dict[str, str]) -> dict[str, str]:
    guesses = {f"{end}_source": end_column(sheet, end, headers.NETWORK) or sheet.find("network") for end in ends}
    guesses |= {
        "service": sheet.find(*headers.SERVICE),
        "share": sheet.find(*headers.SHARE, "share percent", "share pct"),
    }
    guesses |= {"split": sheet.find(*headers.SPLIT)}
    taken = {*ends.values(), *named.values()}
    found = {role: header for role, header in guesses.items() if header is not None and header not in taken}
    if {"share", "split"}.isdisjoint(found | named) and (
        header := sheet.find("weight", "fraction", "percent", "proportion")
    ):
        sheet.notices.append(
            f"Column {quoted(header)} is not used. If it divides the supply, give "
            f"{option('columns', f'split={header}')}."
        )
    return found


def _note_other_ends(sheet: Sheet, columns: dict[str, str]) -> None:
    """A second column of suppliers, such as `backup supplier`, holds dependencies that would be missed."""
    for header in sheet.columns:
        names_supplier = any(stem in fold(header) for stem in (*headers.SUPPLIER_END, "backup", "alternate"))
        describes_one = not _OF_AN_END.isdisjoint(words(header))
        if names_supplier and not describes_one and header not in columns.values() and any(sheet.columns[header]):
            sheet.notices.append(
                f"Column {quoted(header)} is not used. If it names further suppliers, give each a row of its own, or "
                "list them in one cell with semicolons."
            )


def _direction(sheet: Sheet, ends: dict[str, str], options: Mapping[str, Any]) -> str:
    direction = options.get("direction")
    if direction is not None and direction not in DIRECTIONS:
        raise LoadError(
            f"there is no direction {quoted(direction)}.{did_you_mean(direction, DIRECTIONS)} "
            f"{option('direction')} takes {listing(DIRECTIONS)}."
        )
    if options.get("away_from"):
        if direction is not None:
            raise LoadError(
                f"{option('away_from')} finds each link's direction, so it cannot go with {option('direction')}. Give "
                "one."
            )
        return "away-from"
    if direction == "two-way":
        return direction
    if "asset" in ends:
        if direction is not None:
            sheet.notices.append(
                f"The columns already say which end is the supplier, so {option('direction')} is not used."
            )
        return "asset-needs-supplier"
    if direction is not None:
        if sheet.undirected:
            sheet.notices.append(
                f"The file says that its links have no direction, but {option('direction')} gave them one."
            )
        return direction
    undirected = (
        f"For links with no direction, give {option('away_from', 'CLASS')} or {option('direction', 'two-way')}."
    )
    if sheet.undirected:
        raise LoadError(f"its links have no direction. {undirected}")
    first, second = (quoted(sheet.columns[header][0]) for header in ends.values())
    pair = f"columns {quoted(ends['from'])} and {quoted(ends['to'])}"
    if sheet.format.endswith(A_MATRIX):
        pair, first, second = "its rows and columns", f"the row {first}", f"the column {second}"
    raise LoadError(
        f"{pair} do not say which end is the supplier. If {first} "
        f"supplies {second}, give {option('direction', 'from-supplies-to')}; if {first} needs {second}, give "
        f"{option('direction', 'from-needs-to')}. {undirected}"
    )


def _fixed_sources(options: Mapping[str, Any], undirected: bool) -> tuple[str | None, str | None]:
    asset_source, supplier_source = options.get("asset_source"), options.get("supplier_source")
    if not undirected:
        return asset_source, supplier_source
    if asset_source and supplier_source and asset_source != supplier_source:
        raise LoadError(f"links with no direction join assets of one source. Give {option('asset_source')} alone.")
    return asset_source or supplier_source, asset_source or supplier_source


def read_end(
    sheet: Sheet, columns: dict[str, str], end: str, source: str | None, needed: np.ndarray | bool = True
) -> np.ndarray:
    """Return one end of each row; a (network, id) pair becomes `network:id`."""
    header = columns[end]
    names = without_placeholders(sheet.columns[header])
    sheet.set_aside((names == "") & needed, f"it has nothing in {quoted(header)}")
    if source:
        columns.pop(f"{end}_source", None)
        return per_value(names, lambda name: name if name.startswith(f"{source}:") else f"{source}:{name}")
    if f"{end}_source" not in columns:
        return names
    networks = sheet.columns[columns[f"{end}_source"]]
    is_key = per_value(names, lambda name: ":" in name, bool)
    return np.where((networks == "") | is_key, names, networks + ":" + names)


def _service_name(text: str) -> str:
    return "_".join(words(text)) if not re.fullmatch(r"\w*", text, re.ASCII) else text.lower()


def _read_services(sheet: Sheet, header: str | None, default: str | None) -> np.ndarray:
    fallback = _service_name(default or "")
    if default and not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", fallback):
        raise LoadError(f"{quoted(default)} cannot name a service. Use a-z, digits and _, as in natural_gas.")
    if header is None:
        return repeated(fallback, len(sheet))
    cells = without_placeholders(sheet.columns[header])
    services = per_value(cells, lambda cell: _service_name(cell) or cell or fallback)
    unfit = per_value(services, lambda name: not re.fullmatch(r"([a-z][a-z0-9]*(_[a-z0-9]+)*)?", name), bool)
    sheet.set_aside(unfit, "its service {} is not a word in a-z, digits and _", cells)
    return services


def _fraction(cell: str) -> float:
    return parse_fraction(cell[:-1].strip()) / 100 if cell.endswith(("%", "％")) else parse_fraction(cell)


def _read_shares(sheet: Sheet, header: str | None) -> np.ndarray:
    if header is None:
        return np.full(len(sheet), np.nan)
    cells = sheet.columns[header]
    if re.search(r"%|percent|pct", header, re.IGNORECASE):
        shares = per_value(cells, lambda cell: parse_fraction(cell.removesuffix("%").strip()) / 100, float)
    elif (plain := plain_numbers(cells)) is not None:
        shares = plain
    else:
        shares = per_value(cells, _fraction, float)
    large = np.isfinite(shares) & (shares > 1 + _ROUNDING)
    if 2 * large.sum() >= max(3, (shares > 0).sum()):
        raise LoadError(
            f"a share runs from 0 to 1, but {quoted(header)} holds {quoted(cells[large.argmax()])} "
            f"({sheet.where([int(large.argmax())])}). Write percentages as 70%, or, "
            f"for parts within a service, give {option('columns', f'split={header}')}."
        )
    sheet.set_aside(np.isinf(shares), "its share {} is not a number", cells)
    sheet.set_aside(large | (shares < 0), "its share {} is not between 0 and 1", cells)
    return np.minimum(shares, 1)


def _read_splits(sheet: Sheet, header: str | None, decimal: str | None) -> np.ndarray:
    if header is not None:
        sheet.columns[header] = per_value(sheet.columns[header], lambda cell: cell.removesuffix("%").strip())
    return read_amounts(sheet, header, "split", decimal)
