"""What a hazard's intensity measures, and in which unit, from the words of a header, a band or a table of curves."""

import math
import re
from dataclasses import dataclass

import numpy as np

from resilience_graph.loaders.text import words
from resilience_graph.model.problem import Floats
from resilience_graph.model.storm import GUST_FACTOR, KM_PER_MILE, KM_PER_NAUTICAL_MILE, MS_PER_KT

LENGTH, SPEED, ACCELERATION = "length", "speed", "acceleration"
_G = 9.80665  # m/s²
_UNITS = {  # each one's kind, its size in metres, knots or g, and its spellings without spaces or signs
    "m": (LENGTH, 1, "m meter meters metre metres metro metros"),
    "dm": (LENGTH, 0.1, "dm decimeter decimeters decimetre decimetres"),
    "cm": (LENGTH, 0.01, "cm centimeter centimeters centimetre centimetres"),
    "mm": (LENGTH, 0.001, "mm millimeter millimeters millimetre millimetres"),
    "ft": (LENGTH, 0.3048, "ft foot feet ftus usft ussurveyfoot ussurveyfeet footus pies"),
    "in": (LENGTH, 0.0254, "in inch inches"),
    "kt": (SPEED, 1, "kt kts kn knot knots"),
    "m/s": (SPEED, 1 / MS_PER_KT, "ms ms1 mps msec meterssecond metressecond metersecond metresecond"),
    "km/h": (SPEED, 1 / KM_PER_NAUTICAL_MILE, "kmh kmh1 kph kmph kmhr kilometershour kilometreshour"),
    "mph": (SPEED, KM_PER_MILE / KM_PER_NAUTICAL_MILE, "mph mih mileshour"),
    "ft/s": (SPEED, 0.3048 / MS_PER_KT, "fts fps ftsec feetsecond"),
    "cm/s": (SPEED, 0.01 / MS_PER_KT, "cms cms1 cmsec"),
    "g": (ACCELERATION, 1, "g"),
    "%g": (ACCELERATION, 0.01, "pctg percentg gpct gpercent pcg"),
    "m/s²": (ACCELERATION, 1 / _G, "ms2 mss mps2 msec2"),
    "cm/s²": (ACCELERATION, 0.01 / _G, "cms2 cmss cmsec2 gal gals"),
}
NAMES = tuple(_UNITS)
_SPELT = {spelling: name for name, (*_, spellings) in _UNITS.items() for spelling in spellings.split()}
_LOGS = {"ln": math.e, "loge": math.e, "log10": 10.0}
_FILLERS = re.compile(r"\b(?:(?:3|three) (?:second|sec|s)|of water|wind|gusts?|sustained|of|per|natural|us survey)\b")
_QUANTITIES = {  # the first that a label names; the others have no shipped curves, but may have the user's
    "elevation": "elevation elev wse wsel bfe altitude",
    "rain": "rain rainfall precip precipitation snow snowfall",
    "pgv": "pgv",
    "pgd": "pgd",
    "spectral acceleration": "psa sa spectral",
    "mmi": "mmi",
    "pga": "pga peakgroundacceleration",
    "wind": "wind winds windspeed wspd vmax gust gusts viento vent vento",
    "depth": "depth depths waterdepth flooddepth maxdepth inundation profundidad profundidade profondeur tiefe calado",
}
MEASURES = {"wind_kt": ("wind", "kt"), "depth_m": ("depth", "m"), "pga_g": ("pga", "g")}  # of the shipped curves
_KINDS = {quantity: _UNITS[unit][0] for quantity, unit in MEASURES.values()}


@dataclass(frozen=True)
class Unit:
    name: str  # one of NAMES
    gust: bool | None = None  # or sustained wind; None if it is not said
    log: str | None = None  # ln or log10, if the values are logarithms

    @property
    def kind(self) -> str:
        return _UNITS[self.name][0]

    def __str__(self) -> str:
        wind = {True: " of 3-second gust", False: " of sustained wind", None: ""}[self.gust]
        return (f"{self.log}({self.name})" if self.log else self.name) + wind

    def converted(self, values: Floats, to: "Unit") -> Floats:
        """Gusts and sustained wind are converted only if both units say which they are."""
        factor = _UNITS[self.name][1] / _UNITS[to.name][1]
        if None not in (self.gust, to.gust) and self.gust != to.gust:
            factor *= GUST_FACTOR if to.gust else 1 / GUST_FACTOR
        with np.errstate(over="ignore"):
            plain = _LOGS[self.log] ** values if self.log else values
        return plain if factor == 1 else np.round(plain * factor, 10)  # so that 30 cm reaches a step at 0.3 m


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?i)log[ _]?(10|e)\b", r" log\1 ", text.replace("%", " pct ").replace("_", " "))
    return re.sub(r"\blog 10\b", "log10", " ".join(words(spaced))).split()


def _qualified(name: str, said: list[str]) -> Unit:
    log = next((word for word in said if word in _LOGS), "ln" if {"natural", "log"} <= set(said) else None)
    gust = is_gust(" ".join(said)) if _UNITS[name][0] == SPEED else None
    return Unit(name, gust, "ln" if log == "loge" else log)


def is_gust(label: str) -> bool | None:
    """None if it says neither gust nor sustained. The heading wind_kt is sustained wind, as a track's is."""
    folded = "".join(words(label))
    return True if "gust" in folded else False if "sustained" in folded or folded == "windkt" else None


def unit_of(text: str | None) -> Unit | None:
    """The unit that all of the text spells, such as 'US survey foot', 'm s-1', 'mph gust' or 'ln(g)'."""
    said = _words(text or "")
    rest = [word for word in _FILLERS.sub("", " ".join(said)).split() if word not in _LOGS]
    name = _SPELT.get("".join(word for word in rest if word != "log" or "natural" not in said))
    return _qualified(name, said) if name else None


def unit_in(label: str) -> Unit | None:
    """The unit that a label holds: depth_ft, 'PGA (%g)', gust_ms_max, ln_pga_g or 'Water depth in cm'."""
    if (bracketed := re.search(r"[(\[](.*)[)\]]", label)) and (unit := unit_of(bracketed[1])):
        return unit if unit.log else _qualified(unit.name, _words(label))
    said = _words(label)
    # After a number it is a height or a cell's size, as in wind_10m; and a first word says what is measured.
    starts = [at for at in range(1, len(said)) if not (said[at - 1].isdecimal() and said[at] in ("m", "ft", "cm"))]
    runs = [(at, size) for size in (4, 3, 2, 1) for at in starts if at + size <= len(said)]
    kind = _KINDS.get(quantity_in(label) or "")
    for at, size in runs:
        name = _SPELT.get("".join(word for word in said[at : at + size] if word not in ("per", "of")))
        is_preposition = name == "in" and said[at] == "in" and at + size < len(said)
        if name and not is_preposition and kind in (None, _UNITS[name][0]) and (kind or at + size == len(said)):
            return None if "log" in said and "natural" not in said else _qualified(name, said)
    if quantity_in(label) == "pga" and {"pct", "percent"} & set(said):
        return Unit("%g")
    glued = re.fullmatch(r"(depth|wind|gust|pga)(\w+)", "".join(said))
    name = _SPELT.get(glued[2]) if glued and len(said) == 1 else None
    return _qualified(name, said) if name else None


def quantity_in(label: str) -> str | None:
    """Such as wind, depth or pga; None if the label does not say."""
    said = _words(label)
    glued = re.fullmatch(r"(depth|wind|gust|pga)(\w+)", said[0]) if said else None
    found = {*said, "".join(said), *([glued[1]] if glued and glued[2] in _SPELT else [])}
    return next((name for name, spellings in _QUANTITIES.items() if found & set(spellings.split())), None)


def kind_of(quantity: str | None) -> str | None:
    return _KINDS.get(quantity or "")


def base(kind: str) -> Unit:
    """Metres, knots of sustained wind or g."""
    return {LENGTH: Unit("m"), SPEED: Unit("kt", gust=False), ACCELERATION: Unit("g")}[kind]
