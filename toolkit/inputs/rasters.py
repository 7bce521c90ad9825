"""One band of a raster: its values at some positions, or all of its cells. Both are read a tile at a time."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs import fill_values
from resilience_graph.inputs.raster_files import dataset, is_raster, local_dataset, offline, unpacked
from resilience_graph.loaders import limits
from resilience_graph.model import Flags, Floats
from resilience_graph.words import listed, option, suggest

__all__ = ["Band", "is_raster", "open_band", "read_cells"]

_TILE = 512  # cells a side
_TIMES = ("NETCDF_DIM_time", "NETCDF_DIM_valid_time", "NETCDF_DIM_Time", "GRIB_VALID_TIME")
_BOUNDS = ("_bnds", "_bounds")  # variables that only describe an axis


@dataclass(frozen=True, eq=False)
class Band:
    path: Path
    raster: Any
    numbers: tuple[int, ...]  # several if they are one quantity through time; a cell then takes its greatest
    name: str
    labels: tuple[str, ...]  # all else that the file calls it
    unit: str | None  # as the file spells it
    system: Any
    is_mask: bool = False  # any value above 0 means "inside", as 255 often does

    def at(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Flags, Floats]:
        """For each position, its cell's value or NaN, and whether it has a cell; and the ends of the tiles' range."""
        row, column = self._cell_of(latitude, longitude)
        within = np.flatnonzero(~np.isnan(row))
        stored, ends = np.full((len(self.numbers), len(row)), np.nan), []
        for _, points in pd.Series(within).groupby([row[within] // _TILE, column[within] // _TILE]):
            rows, columns = row[points].astype(int), column[points].astype(int)
            for place, number in enumerate(self.numbers):
                tile = self._tile(number, rows[0] // _TILE * _TILE, columns[0] // _TILE * _TILE)
                stored[place, points] = tile[rows % _TILE, columns % _TILE]
                plain = tile[~(np.isnan(tile) | fill_values.suspects(tile, in_bytes=self._in_bytes))]
                ends += [plain.min(), plain.max()] if len(plain) else []
        is_fill = fill_values.fills(stored, max(ends, default=0), in_bytes=self._in_bytes)
        fill_values.warn_of(
            stored[is_fill.argmax(axis=0), range(len(row))][is_fill.any(axis=0)], self.path.name, "place"
        )
        if self.raster.dtypes[self.numbers[0] - 1] == "float32":  # else a stored 0.7 would miss a step at 0.7
            distinct, place_of = np.unique(stored, return_inverse=True)
            stored = distinct.astype(np.float32).astype(str).astype(float)[place_of].reshape(stored.shape)
        values = np.fmax.reduce(self._scaled(np.where(is_fill, np.nan, stored)))
        return values, ~np.isnan(row), np.sort(self._scaled(np.array([min(ends), max(ends)] if ends else [])))

    def cells(self) -> pd.DataFrame:
        """The latitude and longitude of the centre of each cell that has a value, and that value."""
        import pyproj

        parts, count = [], 0
        for top in range(0, self.raster.height, _TILE):
            for left in range(0, self.raster.width, _TILE):
                tile = self._tile(self.numbers[0], top, left)
                rows, columns = np.nonzero(~np.isnan(tile))
                parts.append(np.stack([top + rows + 0.5, left + columns + 0.5, tile[rows, columns]]))
                if (count := count + len(rows)) > limits.ROWS:
                    raise ResilienceError(
                        f"{self.path} has over {limits.ROWS:,} cells with a value. Clip it to the place in your GIS."
                    )
        row, column, stored = np.concatenate(parts, axis=1)
        is_fill = fill_values.fills(stored, in_bytes=self._in_bytes)
        fill_values.warn_of(stored[is_fill], self.path.name, "cell")
        x, y = self.raster.transform * (column[~is_fill], row[~is_fill])
        longitude, latitude = pyproj.Transformer.from_crs(self.system, 4326, always_xy=True).transform(x, y)
        if not (np.abs(latitude) <= 90).all():
            raise ResilienceError(
                f"Some cells of {self.path} lie off the Earth in {self.system.name}. Name its coordinate system."
            )
        longitude = longitude - 360 * np.round(longitude / 360)
        return pd.DataFrame({"latitude": latitude, "longitude": longitude, "value": self._scaled(stored[~is_fill])})

    @property
    def _in_bytes(self) -> bool:
        return self.raster.dtypes[self.numbers[0] - 1] == "uint8" and self.raster.nodata is None and not self.is_mask

    def _scaled(self, stored: Floats) -> Floats:
        return stored * self.raster.scales[self.numbers[0] - 1] + self.raster.offsets[self.numbers[0] - 1]

    def _tile(self, number: int, top: int, left: int) -> Floats:
        """As stored, with NaN where the file declares no data."""
        window = (top, min(top + _TILE, self.raster.height)), (left, min(left + _TILE, self.raster.width))
        return self.raster.read(number, window=window, masked=True).astype(float).filled(np.nan)

    def _cell_of(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        """Row and column, or NaN. A grid may run past 180°, as weather grids do to 360, and in any projection."""
        import pyproj

        project = pyproj.Transformer.from_crs(4326, self.system, always_xy=True, force_over=True).transform
        row, column = np.full((2, len(latitude)), np.nan)
        for turn in (0, 360, -360):
            rest = np.flatnonzero(np.isnan(row))
            x, y = (np.array(each) for each in project(longitude[rest] + turn, latitude[rest]))
            if self.system.is_geographic:
                x = x - 360 * np.floor((x - min(self.raster.bounds.left, self.raster.bounds.right)) / 360)
            across, down = np.floor(~self.raster.transform * (x, y))
            within = (down >= 0) & (down < self.raster.height) & (across >= 0) & (across < self.raster.width)
            row[rest[within]], column[rest[within]] = down[within], across[within]
        return row, column


def read_cells(
    path: str | Path,
    *,
    crs: str | None = None,
    band: str | None = None,
    layer: str | None = None,
    keywords: tuple[str, str] = ("crs", "band"),
) -> pd.DataFrame:
    """Latitude, longitude and value of each cell's centre, without no data. `attrs` has the band's name and unit.

    `keywords` are the caller's options for the coordinate system and the band, which messages name.
    """
    with (
        unpacked(Path(path), layer) as (file, layer),
        open_band(Path(path), file, crs=crs, band=band, layer=layer, keywords=keywords) as found,
    ):
        cells = found.cells()
    cells.attrs = {"band": found.name, "unit": found.unit}
    return cells


@contextmanager
def open_band(
    path: Path,
    file: Path,
    *,
    crs: str | None,
    band: str | None,
    layer: str | None,
    keywords: tuple[str, str],
    through_time: bool = False,
) -> Iterator[Band]:
    """`file` is `path` unpacked. `band` is a band's number or name, or a variable; `layer` is a variable too."""
    with offline(path), ExitStack() as stack:
        raster = stack.enter_context(local_dataset(file))
        if raster.subdatasets and not raster.count:
            variables = _variables(raster)
            if layer is None and band in variables:
                layer, band = band, None
            raster = stack.enter_context(dataset(variables[_variable(path, variables, layer, band, keywords[1])]))
        elif layer and layer not in (*_names(raster, 1), raster.tags().get("IDENTIFIER")):
            log.warning("%s is one raster with no layers, so the layer %r is not used.", path.name, layer)
        numbers = _band_numbers(raster, path, band, keywords[1], through_time)
        tags = {key.lower(): text for key, text in (raster.tags() | raster.tags(numbers[0])).items()}
        names = _names(raster, numbers[0]) or [f"band {numbers[0]}"]
        labels = [tags[key] for key in ("long_name", "standard_name", "grib_comment") if key in tags]
        units = [raster.units[numbers[0] - 1], *map(tags.get, ("units", "unit", "unittype", "grib_unit"))]
        system = _system(raster, path, crs, tags, keywords[0])
        yield Band(path, raster, numbers, names[0], (*names[1:], *labels), next(filter(None, units), None), system)


def _variables(raster: Any) -> dict[str, str]:
    names = [name for key, name in raster.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
    return {name.rpartition(":")[2].lstrip("/"): name for name in names if not name.endswith(_BOUNDS)}


def _variable(path: Path, variables: dict[str, str], layer: str | None, band: str | None, keyword: str) -> str:
    if layer in variables:
        return layer
    if layer is None and len(variables) == 1:
        return next(iter(variables))
    if asked := layer or (band and not band.isdecimal() and band):
        raise ResilienceError(f"{path} has no variable {asked!r}. {suggest(asked, variables)}")
    flag = option("layer" if band else keyword)
    raise ResilienceError(f"{path} holds the variables {listed(variables, 20)}. Choose one with {flag}.")


def _names(raster: Any, number: int) -> list[str]:
    tags = raster.tags(number)
    return [
        name for name in (*map(tags.get, ("NETCDF_VARNAME", "GRIB_ELEMENT")), raster.descriptions[number - 1]) if name
    ]


def _band_numbers(raster: Any, path: Path, named: str | None, keyword: str, through_time: bool) -> tuple[int, ...]:
    bands = {str(number): [number] for number in raster.indexes}
    for number in raster.indexes:
        for name in _names(raster, number):
            bands.setdefault(name, []).append(number)
    if named is not None:
        found = bands.get(named) or next((own for name, own in bands.items() if name.lower() == named.lower()), None)
        if found is None:
            raise ResilienceError(f"{path} has no band {named!r}. {suggest(named, bands)}")
    numbers = tuple(dict.fromkeys(raster.indexes if named is None else found or ()))
    if len(numbers) == 1 or (through_time and _differ_in_time_only(raster, numbers)):
        return numbers
    choices = [" ".join([str(number), *(f"({name})" for name in _told_apart(raster, number))]) for number in numbers]
    raise ResilienceError(
        f"{path} has {len(numbers)} bands. Choose one of {listed(choices, 20)} with {option(keyword)}."
    )


def _told_apart(raster: Any, number: int) -> list[str]:
    axes = [f"{key[11:]} {text}" for key, text in raster.tags(number).items() if key.startswith("NETCDF_DIM_")]
    return axes or _names(raster, number)[:1]


def _differ_in_time_only(raster: Any, numbers: tuple[int, ...]) -> bool:
    tags = [raster.tags(number) for number in numbers]
    times = {tuple(map(own.get, _TIMES)) for own in tags}
    return len(times) == len(numbers) and len({tuple(_names(raster, number)) for number in numbers}) == 1


def _system(raster: Any, path: Path, crs: str | None, tags: dict[str, str], keyword: str) -> Any:
    import pyproj

    if raster.transform.is_identity:
        raise ResilienceError(f"{path} is a picture with no position on the map. Georeference it in your GIS.")
    in_degrees = any(key.endswith("#units") and text.lower().startswith("degrees_e") for key, text in tags.items())
    stated = crs or (raster.crs and raster.crs.to_wkt()) or (in_degrees and "EPSG:4326")
    if not stated:
        raise ResilienceError(
            f"{path} does not say its coordinate system. Name it, as in {option(keyword, 'EPSG:4326')}."
        )
    try:
        system = pyproj.CRS(stated)
        pyproj.Transformer.from_crs(4326, system)
    except pyproj.exceptions.ProjError:
        raise ResilienceError(
            f"Cannot use the coordinate system {crs or raster.crs} for {path}. Name it, as in "
            f"{option(keyword, 'EPSG:32619')}."
        ) from None
    if crs and raster.crs and (declared := pyproj.CRS(raster.crs.to_wkt()).name) != system.name:
        log.warning("%s declares %s, but is read as %s, as asked.", path.name, declared, system.name)
    return system
