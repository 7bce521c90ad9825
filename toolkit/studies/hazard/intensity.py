"""A footprint's values in the unit of its curves, with what was assumed to get them there."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs.footprints import Exposure
from resilience_graph.model import Floats, units
from resilience_graph.model.curve_sets import SHIPPED, USUAL
from resilience_graph.model.curves import Curves
from resilience_graph.model.units import MEASURES, SPEED, Unit, unit_in, unit_of
from resilience_graph.studies.hazard.doubts import MOST_G, banded, implausible, misfit
from resilience_graph.words import listed, option


@dataclass(frozen=True)
class Intensity:
    """What was taken for a footprint's intensity."""

    source: str  # column, band or field
    name: str
    unit: str | None  # as the file or the user stated it
    used_unit: str | None  # that of the results and the curves


@dataclass(frozen=True, eq=False)
class ScaledIntensity:
    curves: Curves
    values: Floats  # by position, in the curves' unit; 0 outside
    intensity: Intensity | None
    words: str  # which intensity this is
    doubt: str | None = None


def scaled(
    read: Exposure, path: Path, curves: Curves | None, stated: str | None, illustrative: bool
) -> ScaledIntensity:
    """`stated` is the user's word for the unit. Shipped curves are taken unasked only if the file says enough."""
    if curves is not None and not read.source:
        words = f"No intensity is read from {path.name}: the curves give one chance all over it."
        return ScaledIntensity(curves, np.nan_to_num(read.values), None, words)
    own = _own_unit(read, path, stated)
    curves = curves or _usual_curves(read, path, own, illustrative)
    doubt, to = misfit(read, path, own, curves), _unit_for(curves, own)
    if own is None and to and to.kind == SPEED and read.is_gust is not None:
        own = replace(to, gust=read.is_gust) if to.gust not in (None, read.is_gust) else None

    said = str(own) if own else read.unit
    used = (curves.unit if curves.needs_intensity else None) or (str(to) if to else said)
    intensity, is_converted = Intensity(read.source, read.name, said, used), False
    in_bands = banded(read, path, own or to, curves)
    if own and to:
        is_converted = bool(own.log or own.converted(np.ones(1), to)[0] != 1)
        read = replace(read, values=own.converted(read.values, to), ends=own.converted(read.ends, to))
    if is_converted:
        log.warning("%s: %s is in %s, and is converted to %s for the curves.", path.name, read.name, own, used)
    words = _in_words(intensity, path, curves, is_converted)
    if own and to and own.kind == SPEED and (own.gust is None) != (to.gust is None):
        words += f" It and the curves are both taken to be of {'gusts' if own.gust or to.gust else 'sustained wind'}."
    doubt = doubt or implausible(read, path, to, curves) or in_bands
    return ScaledIntensity(
        replace(curves, unit=used), np.where(read.values > 0, read.values, 0.0), intensity, words, doubt
    )


def _own_unit(read: Exposure, path: Path, stated: str | None) -> Unit | None:
    """The user's; or else that which the file declares; or else that in its name for the intensity."""
    declared = unit_of(read.unit)
    named = next(filter(None, (unit_in(label) or unit_of(label) for label in (read.name, *read.labels))), None)
    found = declared or named
    if stated:
        if (asked := unit_of(stated)) is None:
            raise ResilienceError(
                f"The unit {stated!r} is not known. {option('intensity_unit')} takes {listed(units.NAMES, 20)}; a "
                "speed with gust after it; or a logarithm, as in ln(g) or log10(g)."
            )
        if found and (found.name, found.log) != (asked.name, asked.log):
            log.warning("%s says that %s is in %s, but it is read in %s, as asked.", path.name, read.name, found, asked)
        found = asked
    elif declared and named and declared.name != named.name:
        log.warning(
            "%s: %s is declared to be in %s, though its name says %s. If the name is right, give %s.",
            *(path.name, read.name, declared, named, option("intensity_unit", named.name)),
        )
    elif declared and named and named.log:  # ln_pga, in g
        found = replace(declared, log=named.log)
    return replace(found, gust=read.is_gust) if found and found.kind == SPEED and found.gust is None else found


def _usual_curves(read: Exposure, path: Path, unit: Unit | None, illustrative: bool) -> Curves:
    measure = next((measure for measure, (own, _) in MEASURES.items() if own == read.quantity), None)
    if measure and unit:
        return SHIPPED[measure if illustrative else USUAL[measure]]
    lack = "No shipped curves are known to fit {}." if unit else "The unit of {} is not known."
    state = f" Or state the unit, as in {option('intensity_unit', MEASURES[measure][1])}." if measure else ""
    raise ResilienceError(
        f"{lack.format(f'{read.name} in {path}')} Give {option('fragility')} a table of curves for it, or one of the "
        f"sets {listed(SHIPPED)}.{state}"
    )


def _unit_for(curves: Curves, own: Unit | None) -> Unit | None:
    """Curves that state none take the footprint's, but not as a logarithm, nor as %g if their figures are plainly g."""
    if curves.unit and curves.needs_intensity:
        return unit_of(curves.unit)
    if own and own.name == "%g" and curves.greatest_median <= MOST_G:
        return Unit("g")
    return own and replace(own, log=None)


def _in_words(found: Intensity, path: Path, curves: Curves, is_converted: bool) -> str:
    what = found.name if found.name.startswith("band ") else f"the {found.source} {found.name}"
    opening = f"The intensity is {what} of {path.name}"
    if found.unit:
        opening += f", in {found.unit}" + f", converted to {found.used_unit}" * is_converted
    if not curves.needs_intensity or (found.unit and curves.unit):
        return f"{opening}."
    if found.unit:
        return f"{opening}. The curves state no unit, so they are read in that."
    if curves.unit:
        return f"{opening}. It states no unit, so it is read in {curves.unit}; {option('intensity_unit')} states one."
    return f"{opening}. Neither it nor the curves state a unit, so they are taken to share one."
