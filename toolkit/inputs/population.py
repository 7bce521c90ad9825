"""A file of points, areas or cells that says where people live, and the weights and demand that follow from it."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, TypedDict

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, about, log, log_notices
from resilience_graph.inputs import tables
from resilience_graph.inputs.table_options import AS_WRITTEN, TableOptions
from resilience_graph.loaders.geometry import shape_column
from resilience_graph.loaders.headers import vocabulary
from resilience_graph.loaders.quantities import COUNT
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import in_terms
from resilience_graph.model import Rules, checks
from resilience_graph.model.options import Option, declared
from resilience_graph.model.rules import classes_needing
from resilience_graph.words import added_up, counted, listed, option

_PEOPLE = vocabulary(
    "population people pop totpop residents inhabitants poblacion habitantes populacao habitants einwohner bevolkerung "
    "persons totalpop poptot popest popestimate"
)
_OF_PEOPLE = vocabulary("total tot estimate estimated est count census resident number no municipale zahl")
_HEADING = dataclasses.replace(COUNT, units={})  # in a heading, people is the subject and not the unit
_PLACE = ("name", "area name", "nombre", "nome", "nom")
_DENSITY = re.compile(r"densit|(?<![a-z])dens(?![a-z])|km.{0,2}[2²]|sq\w* ?(km|kilom|mi)|(/|per )(ha|hectare)", re.I)
_INVENTORY_ADVICE = re.compile(r"column \w+=|columns ?=|hemisphere[ =`]|packed[-_]degrees")
_MOST_CELLS = 250_000
_FINEST_DEGREES = 1 / 960  # about 100 m
_LEAST_LOAD = 0.01  # of the mean. With no demand at all, a consumer could never be cut off, nor could its dependants.


class PopulationOptions(TypedDict, total=False):
    column: Annotated[str | None, Option("The column or band that counts people.")]
    layer: Annotated[str | None, Option("The layer, sheet or zipped file to read.")]
    crs: Annotated[str | None, Option("The coordinate system, where the file does not declare it.")]
    decimal: Annotated[str | None, Option("The decimal mark, where 1,234 is ambiguous.")]
    encoding: Annotated[str | None, Option("Such as cp1250, where the guess is wrong.")]
    total_demand: Annotated[
        Mapping[str, float] | None,
        Option("By network service, what all its consumers take together.", check=checks.table_of(checks.above_zero)),
    ]


POPULATION = declared(PopulationOptions)


def read_population(
    path: str | Path,
    options: TableOptions = AS_WRITTEN,
    *,
    column: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
    prefix: str = "",
) -> pd.DataFrame:
    """Columns name (missing where the file has none), people and geometry.

    The caller's own keywords for `column`, `crs` and `layer`, which messages name, start with `prefix`.
    """
    import shapely

    from resilience_graph.inputs.rasters import is_raster

    with _in_own_terms(prefix):
        if not is_raster(Path(path), layer):
            return _from_shapes(Path(path), options, column, crs, layer, prefix)
        cells = _from_raster(Path(path), column, crs, layer, prefix)
    points = shapely.points(cells["longitude"], cells["latitude"])
    return pd.DataFrame({"name": None, "people": cells["value"].to_numpy(), "geometry": points})


def has_people(sheet: Sheet) -> bool:
    headings = pd.DataFrame(columns=list(sheet.columns))
    return bool(sheet.find(*_PEOPLE) or tables.columns_about(headings, _HEADING, _PEOPLE, _OF_PEOPLE))


@contextmanager
def _in_own_terms(prefix: str) -> Iterator[None]:
    """The loaders advise an inventory's options, of which a population has only some, and perhaps by other names."""
    try:
        yield
    except ResilienceError as error:
        text = str(error)
        for keyword in ("crs", "layer"):
            text = re.sub(rf"(?<=--){keyword}\b", prefix.replace("_", "-") + keyword, text)
            text = re.sub(rf"(?<=`){keyword}\b|(?<= ){keyword}(?= ?=)", prefix + keyword, text)
        sentences = re.split(r"(?<=\.) (?=[A-Z])", text)
        kept = [each for each in sentences if not _INVENTORY_ADVICE.search(each)]
        remedy = ["It can be read with columns called latitude and longitude, in signed decimal degrees."]
        remedy *= kept != sentences or "holds no shapes" in text
        raise ResilienceError(" ".join([*(kept or [text.split(". ")[0] + "."]), *remedy])) from None


def _from_shapes(
    path: Path, options: TableOptions, column: str | None, crs: str | None, layer: str | None, prefix: str
) -> pd.DataFrame:
    how_to_name, named = option(f"{prefix}column"), (*_PEOPLE, *_PLACE, *filter(None, [column]))
    whole = tables.open_table(path, options, layer=layer, named=named, keyword="layer")
    with about(path):
        sheet, positions = _with_shapes(whole, crs, options.decimal)
    log_notices(path, sheet.notices)
    table = tables.text_frame(sheet, "geometry", options).set_axis(sheet.lines)
    people_column = _people_column(table, path, column, how_to_name)
    people = tables.numbers(table, people_column, path, COUNT)
    if (people < 0).any():
        raise ResilienceError(
            f"{path}, {sheet.unit} {people.idxmin()}: {people.min():,.15g} people is impossible. Correct it, or "
            "empty it."
        )
    if not people.sum():
        raise ResilienceError(f"The column {people_column} of {path} holds no people. Name another with {how_to_name}.")

    name_column, blank = tables.find_column(table, *_PLACE), people.isna()
    used = {"population": people_column, "name": name_column, **positions}
    fates = {"counted": (~blank).sum(), "with no figure": blank.sum(), "with no position": len(whole) - len(table)}
    account = added_up(fates)
    tables.say_columns(table, path, used, f"{account}, with {people.sum():,.0f} people", len(whole))
    if blank.any():
        log.warning(
            "%s gives no %s on %s, so each of those counts as the median, %s: %s more people in all. Write 0 where "
            "nobody lives.",
            *(path.name, people_column, sheet.where(np.flatnonzero(blank)), f"{people.median():,.10g}"),
            f"{people.median() * blank.sum():,.0f}",
        )
    if unknown := tables.unknown_unit(people_column, COUNT, (*_PEOPLE, *_OF_PEOPLE)):
        log.warning("%s: %r is no unit that is known, so its figures are taken as people.", path.name, unknown)
    names = table[name_column] if name_column else None
    found = pd.DataFrame({"name": names, "people": people.fillna(people.median())})
    return found.assign(geometry=sheet.geometry).reset_index(drop=True)


def _with_shapes(whole: Sheet, crs: str | None, decimal: str | None) -> tuple[Sheet, dict[str, str]]:
    """The rows that have a shape or a position, and the columns that gave the positions."""
    import shapely

    from resilience_graph.loaders.positions import read_positions
    from resilience_graph.loaders.shapes import shapes_of

    if whole.geometry is not None or shape_column(whole) is not None:
        return shapes_of(whole, crs), {}
    found = read_positions(whole, {}, {"crs": crs, "decimal": decimal})
    points = shapely.points(found.longitude, found.latitude)
    points[np.isnan(found.latitude)] = None
    return shapes_of(dataclasses.replace(whole, geometry=points, crs=None), None), found.columns


def _people_column(table: pd.DataFrame, path: Path, named: str | None, how_to_name: str) -> str:
    if named:
        found = tables.column_called(table, named)
    else:
        alike = tables.columns_about(table, _HEADING, _PEOPLE, _OF_PEOPLE)
        found = tables.find_column(table, *_PEOPLE[:3], "total population", *_PEOPLE[3:])
        if others := [name for name in alike if found and name != found]:
            log.warning("%s: people are counted from %r, and not from %s.", path.name, found, listed(map(repr, others)))
        found = found or tables.only_column(path, "population", alike, f"Choose one with {how_to_name}.")
    if found is None:
        held = listed(tables.headings(table), most=20) or "no other"
        raise ResilienceError(
            f"{path} has no column {named or 'of people'}. Name it with {how_to_name}; the file has {held}."
        )
    return found


def _from_raster(path: Path, band: str | None, crs: str | None, layer: str | None, prefix: str) -> pd.DataFrame:
    """The cells in which someone lives."""
    from resilience_graph.inputs.rasters import read_cells

    cells = read_cells(path, crs=crs, band=band, layer=layer, keywords=(f"{prefix}crs", f"{prefix}column"))
    name, unit = cells.attrs["band"], cells.attrs["unit"] or ""
    if _DENSITY.search(unit):
        raise ResilienceError(
            f"{path} holds a density ({unit}), and not the people in each cell. Give a raster of counts."
        )
    if _DENSITY.search(f"{name} {path.stem}"):
        log.warning("%s may hold a density, by its name. Each value is taken as the people in its cell.", path.name)
    negative, lived_in = int((cells["value"] < 0).sum()), cells[cells["value"] > 0]
    if lived_in.empty:
        raise ResilienceError(f"{path} holds no people in {name}. Give another raster or band.")
    if negative:
        log.warning("%s: left out %s below 0, as having no data.", path.name, counted(negative, "cell"))
    log.info(
        "%s: %s, from %s, hold %s people. Each cell's are placed at its centre.",
        *(path.name, counted(len(cells), "cell"), name, f"{lived_in['value'].sum():,.0f}"),
    )
    return _in_blocks(lived_in, path) if len(lived_in) > _MOST_CELLS else lived_in


def _in_blocks(cells: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Neighbouring cells as one point, at the centre of their people."""
    latitude, longitude, people = (cells[name].to_numpy() for name in ("latitude", "longitude", "value"))
    side = _FINEST_DEGREES
    while True:
        blocks, distinct = pd.factorize(np.floor(latitude / side) * 1e7 + np.floor(longitude / side))
        if len(distinct) <= _MOST_CELLS:
            break
        side *= 2
    log.info("%s: its cells are joined into blocks of %.2g km.", path.name, 111 * side)
    totals = np.bincount(blocks, people)
    north, east = (np.bincount(blocks, people * degrees) / totals for degrees in (latitude, longitude))
    return pd.DataFrame({"latitude": north, "longitude": east, "value": totals})


def with_population(assets: pd.DataFrame, rules: Rules, path: str | Path, options: PopulationOptions) -> pd.DataFrame:
    """The same rows, with weights in people, and with each total of demand spread by those weights."""
    from resilience_graph.inputs import catchments as geography

    with in_terms(study_keys=frozenset(POPULATION)):
        column, crs, layer = options.get("column"), options.get("crs"), options.get("layer")
        population = read_population(path, TableOptions.among(options), column=column, crs=crs, layer=layer)
    homes = geography.homes(population["geometry"].to_numpy(), population["people"].to_numpy()).assign(area=0)
    nobody = f"Nobody in {path} lives near the assets. Check its place, and `crs` under [population]."
    served = geography.catchments(geography.within_reach(homes, assets, rules, if_none=nobody), assets, rules)
    weighted = geography.in_people(assets.reset_index(drop=True), rules, served)
    if totals := options.get("total_demand"):
        weighted["demand"] = spread_demand(totals, weighted, rules)
    return weighted.set_axis(assets.index)


def check_demand(totals: Mapping[str, float], rules: Rules) -> None:
    """Refuse a total that these rules give no meaning."""
    for service in totals:
        if service not in rules.network_services:
            choices = listed(rules.network_services)
            raise ResilienceError(
                f"total_demand names {service!r}, which is no network service of the {rules.name} rules. "
                + (f"Name one of {choices}." if choices else 'Remove it, or set rules = "lifelines".')
            )
    for name, kind in rules.classes.items():
        if len(both := [service for service in totals if service in kind.needs]) > 1:
            raise ResilienceError(
                f"total_demand names {listed(both)}, but an asset has one demand, and {name} needs them all. Keep one."
            )


def spread_demand(totals: Mapping[str, float], assets: pd.DataFrame, rules: Rules) -> pd.Series:
    """Each asset's demand. The consumers of other services keep theirs."""
    check_demand(totals, rules)
    demand = assets.reindex(columns=["demand"])["demand"].astype(float)
    for service, total in totals.items():
        classes = classes_needing(rules, service)
        people = assets["weight"][assets["class"].isin(classes)]
        if not people.sum():
            raise ResilienceError(
                f"No consumer of {service} serves any people, so total_demand cannot be spread. Load its consumers "
                f"({listed(classes) or 'no class needs it'}), or remove it and give them a column of demand."
            )
        load = people.clip(lower=_LEAST_LOAD * people.mean())
        spread, earlier = total * load / load.sum(), demand[people.index]
        if (replaced := earlier.notna() & ~np.isclose(earlier, spread)).any():
            log.warning("total_demand replaces the demand that %s had.", listed(assets["key"][people.index][replaced]))
        demand[people.index] = spread
    return demand
