"""What a footprint or a storm would do to each asset, by curves that fit it."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs.curves import read_curves, wind_unit
from resilience_graph.inputs.footprint_options import FootprintOptions
from resilience_graph.inputs.footprints import read_exposure
from resilience_graph.inputs.table_options import AS_WRITTEN, TableOptions
from resilience_graph.model import Flags, Floats, Network, matching
from resilience_graph.model.curve_sets import SHIPPED, USUAL
from resilience_graph.model.curves import Curves
from resilience_graph.model.fragility import SPAN_KM
from resilience_graph.model.network import can_fail
from resilience_graph.model.storm import Track, peak_wind_kt
from resilience_graph.studies.hazard.intensity import Intensity, scaled
from resilience_graph.studies.hazard.places import Places, places_of
from resilience_graph.words import counted, listed, option

STORM_STEP_KM = 0.5  # along a line; wind has no sharp edges, as a footprint may


@dataclass(frozen=True, eq=False)
class Exposed:
    curves: Curves
    places: Places
    intensity: Floats  # by asset, in the curves' unit; a line's is the greatest along it
    chances: Floats  # by state and asset, of that state or a worse one; so the first row is the chance of failing
    faults: Floats  # by asset, on its local lines: it loses the part 1 − exp(−faults)
    spans_down: Floats  # by asset, how many spans fail on average if a line does; 1 for a site
    cautions: tuple[str, ...]  # what the reader must know to trust the figures
    notes: tuple[str, ...]
    wind_kt: Floats | None = None  # by place, if it is a storm
    used: Intensity | None = None  # of a footprint, if its curves need one
    about: str = ""  # which intensity that is, and of which zones


def expose(
    network: Network,
    *,
    footprint: str | Path | None = None,
    track: Track | None = None,
    fragility: str | Path | pd.DataFrame | None = None,
    protected: Sequence[str] = (),
    illustrative: bool = False,
    tables: TableOptions = AS_WRITTEN,
    **reading: Any,
) -> Exposed:
    """With no `fragility`, a footprint takes the cited curves for its heading, or else the `illustrative` ones.

    `reading` has the options of `FootprintOptions`.
    """
    curves = None if fragility is None else read_curves(fragility, tables)
    if track is not None:
        places = places_of(network, STORM_STEP_KM)
        curves, for_a_knot = _for_wind(curves or SHIPPED[USUAL["wind_kt"]])
        wind_kt = peak_wind_kt(track, places.latitude, places.longitude)
        exposed = exposed_at(network, places, for_a_knot * wind_kt, curves, protected, "storm's reach")
        return dataclasses.replace(exposed, wind_kt=wind_kt)
    assert footprint is not None
    places, path, options = places_of(network), Path(footprint), FootprintOptions(**reading)
    graded = curves is None or curves.needs_intensity or options.intensity_unit is not None
    read = read_exposure(path, places.latitude, places.longitude, options, graded=graded, tables=tables)
    found = scaled(read, path, curves, options.intensity_unit, illustrative)
    doubts = (*filter(None, [found.doubt]), *_gaps(network, places, read.covered, np.isnan(read.values), found.values))
    for doubt in doubts:
        log.warning("%s", doubt)
    exposed = exposed_at(network, places, found.values, found.curves, protected, covered=read.covered)
    about = " ".join([found.words, *read.notes])
    return dataclasses.replace(exposed, cautions=(*doubts, *exposed.cautions), used=found.intensity, about=about)


def _gaps(network: Network, places: Places, covered: Flags, unknown: Flags, values: Floats) -> Iterator[str]:
    """Where the footprint reaches, but does no harm. A flood's map has no data wherever it is dry."""
    within = places.any_by_asset(covered) & can_fail(network)
    if within.any() and not (places.any_by_asset(values > 0) & within).any():
        has = "no data" if unknown[covered].all() else "no intensity above 0"
        yield f"The footprint reaches {counted(int(within.sum()), 'asset')}, but has {has} there, so none is damaged."


def _for_wind(curves: Curves) -> tuple[Curves, float]:
    """And what one knot of sustained wind is in their unit."""
    if curves.measure == "wind_kt" or not curves.needs_intensity:
        return dataclasses.replace(curves, unit=SHIPPED["wind_kt"].unit), 1.0
    if (found := wind_unit(curves.unit or "kt")) is None:
        raise ResilienceError(
            f"The curves of {curves.name} are in {curves.unit}, not in wind. Leave out {option('fragility')}, "
            "or give curves whose unit is kt, m/s, km/h or mph, with 'gust' after it if they take gusts."
        )
    notes = curves.notes
    if not any(word in (curves.unit or "").lower() for word in ("gust", "sustained")):
        notes += (
            f"The curves of {curves.name} are read as {found[1]}. A unit such as 'm/s gust' would say otherwise.",
        )
    return dataclasses.replace(curves, unit=found[1], notes=notes), found[0]


def exposed_at(
    network: Network,
    places: Places,
    at_places: Floats,
    curves: Curves,
    protected: Sequence[str] = (),
    what: str = "footprint",
    covered: Flags | None = None,
) -> Exposed:
    """`covered` has the places that the hazard's map reaches, if those are more than the ones that it harms."""
    curves, peaks = curves.for_network(network), places.most_by_asset(at_places)
    spared = matching(network, protected) | ~can_fail(network)
    chances = curves.state_chances(network, places.asset, at_places, places.km)
    chances[:, spared] = 0
    no_curve = np.isnan(chances[0]) & (curves.numbers(network, partial=True) < 0)
    chances = np.nan_to_num(chances)
    reached = peaks > 0 if covered is None else places.any_by_asset(covered)
    cautions = tuple(_cautions(network, places, no_curve, reached, curves, what))
    for caution in cautions:
        log.warning("%s", caution)
    notes = curves.notes
    if not np.isnan(places.km).all():
        unless = ", unless its curve gives another span_km" if curves.spans else ""
        notes += (
            f"A line is exposed all along its length. Its curve is for each {SPAN_KM:g} km{unless}; those stretches "
            "fail independently, and the line fails if any does. Its intensity is the greatest along it.",
        )
    faults = curves.faults(network, peaks) * ~spared
    spans = _spans_down(network, places, at_places, curves, chances[0])
    return Exposed(curves, places, peaks, chances, faults, spans, cautions, notes)


def _spans_down(network: Network, places: Places, at_places: Floats, curves: Curves, chance: Floats) -> Floats:
    number, expected = curves.numbers(network)[places.asset], np.zeros(len(chance))
    on_line = ~np.isnan(places.km) & (at_places > 0) & (number >= 0)
    names = list(curves.curves)
    for each in np.unique(number[on_line]):
        own, who = on_line & (number == each), names[each]
        spans = places.km[own] / curves.spans.get(who, SPAN_KM)
        expected += np.bincount(places.asset[own], curves.curves[who].chance(at_places[own]) * spans, len(chance))
    return np.maximum(expected / np.where(chance > 0, chance, 1), 1)


def _cautions(
    network: Network, places: Places, no_curve: Flags, reached: Flags, curves: Curves, what: str
) -> Iterator[str]:
    if curves.illustrative:
        cited = USUAL.get(curves.measure or "")
        has_cited = cited and not SHIPPED[cited].illustrative
        yield (
            f"The fragility curves ({curves.name}, in {curves.unit}) are illustrative, not measured. "
            f"Give your own with {option('fragility')} before you rely on these figures."
            + (f" For the cited ones, give {option('fragility', str(cited))}." if has_cited else "")
        )
    if not (reached & can_fail(network)).any():
        yield f"No asset lies inside the {what}. Check its place and its coordinate system."
    if len(without := network.assets["class"][no_curve].unique()):
        yield f"There is no curve for {listed(sorted(without))}, so the hazard never fails them directly."
    if unplaced := int((places.any_by_asset(np.isnan(places.latitude)) & can_fail(network)).sum()):
        yield f"Assets with no position ({unplaced:,}) count as outside the {what}."
