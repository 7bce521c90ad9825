"""Signs that a footprint does not hold what its curves are for."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.footprints import Exposure
from resilience_graph.loaders.text import fold
from resilience_graph.model import units
from resilience_graph.model.curves import Curves
from resilience_graph.model.units import MEASURES, SPEED, Unit, unit_in, unit_of
from resilience_graph.words import option

MOST_G = 4.0  # about the greatest peak acceleration on record
# In metres, knots or g: the most that is believed at an asset, and anywhere, as in a river; then the likely mistake.
_BELIEVABLE = {
    "depth": (15, 100, "in centimetres, or a height above the sea", "cm"),
    "wind": (200, 200, "in km/h", "km/h"),
    "pga": (MOST_G, MOST_G, "in percent of g, or in cm/s²", "%g"),
}
_LEAST_WIND_KT = 10
_HURRICANE_KT = 64
_BAND_EDGES_KT = (34, 50, _HURRICANE_KT, 83, 96, 113, 137)  # of forecasters' wind radii, then of the categories
_FAR_BEYOND = 20  # times the curves' greatest median


def misfit(read: Exposure, path: Path, own: Unit | None, curves: Curves) -> str | None:
    """Refuses a footprint that measures another kind of thing than the curves, and questions one that may."""
    if not curves.needs_intensity:
        return None
    theirs, wanted = unit_of(curves.unit), _quantity(curves)
    kind = own.kind if own else units.kind_of(read.quantity)
    if theirs and kind not in (None, theirs.kind):
        gives = read.name + f" in {own}" * bool(own and not unit_in(read.name))
        raise ResilienceError(
            f"{path} gives {gives}, but the curves are {f'for {curves.measure}' if wanted else f'in {curves.unit}'}. "
            f"Use curves that match, or another {read.source} with {option('intensity')}. If the file's unit is "
            f"wrong, give {option('intensity_unit')}."
        )
    if theirs and theirs.log:
        raise ResilienceError(f"The curves of {curves.name} are in {theirs}. Give their medians as plain values.")
    if read.quantity == "elevation":
        return f"{read.name} in {path.name} looks like a height above the sea, not a depth of water. Check the curves."
    if wanted and read.quantity not in (None, wanted):
        return f"{read.name} in {path.name} looks like {read.quantity}, but the curves are for {wanted}. Check both."
    said = str(own) if own else read.unit
    if said and curves.unit and not (own and theirs) and fold(said) != fold(curves.unit):
        return (
            f"{path.name} gives {read.name} in {said}, but the curves are in {curves.unit}. Nothing is converted, so "
            "check both."
        )
    return None


def _quantity(curves: Curves) -> str | None:
    return MEASURES[curves.measure][0] if curves.measure else None


def implausible(read: Exposure, path: Path, unit: Unit | None, curves: Curves) -> str | None:
    """The values are in `unit`, if that is known."""
    if np.isnan(read.values).all() or not len(read.ends):
        return None
    what, (least, most), here = f"{read.name} of {path.name}", read.ends, float(np.nanmax(read.values))
    by_kind = {units.kind_of(name): name for name in _BELIEVABLE}
    quantity = read.quantity or _quantity(curves) or (by_kind[unit.kind] if unit else None)
    if most < 0 or (least < 0 and quantity in ("pga", "pgv", "spectral acceleration", "wind")):
        logarithm = f"ln({unit.name if unit else 'g'})"
        remedy = f"If they are logarithms, give {option('intensity_unit', logarithm)}."
        return (
            f"{'Every value' if most < 0 else 'Some values'} in {what} {'is' if most < 0 else 'are'} negative "
            f"(down to {least:.3g}), and a negative intensity does no damage. "
            + ("Give depths of water as positive numbers." if quantity == "depth" else remedy)
        )
    if unit and quantity in _BELIEVABLE and unit.kind == units.kind_of(quantity):
        at_assets, anywhere, mistake, example = _BELIEVABLE[quantity]
        in_base = unit.converted(np.array([here, most]), units.base(unit.kind))
        if in_base[0] > at_assets or in_base[1] > anywhere:
            return (
                f"The intensity, {what}, reaches {here if in_base[0] > at_assets else most:.4g} {unit.name}, which is "
                f"implausible. It may be {mistake}. State its unit, as in {option('intensity_unit', example)}."
            )
        if "wind" in (read.quantity, _quantity(curves)) and 0 < in_base[1] < _LEAST_WIND_KT:
            return f"The intensity, {what}, is at most {most:.4g} {unit.name}, which is no storm. It may be a category."
    if here > _FAR_BEYOND * curves.greatest_median > 0:
        return (
            f"The intensity, {what}, reaches {here:.4g}, which is implausible for curves that end near "
            f"{curves.greatest_median:.4g}. Their units may differ. State them, with {option('intensity_unit')} and a "
            "column unit in the curves."
        )
    return None


def banded(read: Exposure, path: Path, unit: Unit | None, curves: Curves) -> str | None:
    """Questions a map of wind whose only values, in `unit`, are those at which the usual bands begin."""
    if not (curves.needs_intensity and unit and unit.kind == SPEED and read.quantity in (None, "wind")):
        return None
    values = np.append(read.values, read.ends)
    values = np.unique(values[values > 0])
    if not 0 < len(values) <= len(_BAND_EDGES_KT):
        return None
    knots = replace(unit, gust=None).converted(values, Unit("kt"))
    is_edge = np.abs(knots[:, None] - _BAND_EDGES_KT).min(axis=1) <= 1  # as rounded in another unit
    if not is_edge.all() or (len(knots) == 1 and abs(knots[0] - _HURRICANE_KT) > 1):
        return None
    return (
        f"The wind of {path.name} seems to be in bands, each with its lower edge: nothing in it exceeds "
        f"{values[-1]:.4g} {unit.name}. A stronger wind then counts as that, so the loss may be far too low. Give the "
        f"storm's track with {option('storm')}, or a map of peak winds."
    )
