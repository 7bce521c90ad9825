"""Amounts with what people write around them, in the cell or in the heading: $12,500, 50M, 40%, `Cost ($M)`, 3 days."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.numbers import (
    UNREADABLE,
    is_doubtful,
    is_missing,
    is_typed,
    marks_in_file,
    marks_shown,
    other_mark,
    parse_number,
    plain_numbers,
    plain_signs,
    read_numbers,
)
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import quoted, repeated, texts, without_accents


def _spelled(**spellings: str) -> dict[str, str]:
    return {word: unit for unit, words in spellings.items() for word in (unit.lower(), *words.split())}


_SCALES = {
    word: scale
    for scale, words in {
        1e3: "k thousand thousands thous ths 000 000s 1000 1000s tsd tausend milliers milhares",
        1e5: "lakh lakhs",
        1e6: "m mm mn mln mio million millions millionen millon millones milhao milhoes",
        1e7: "crore crores",
        1e9: "b bn billion billions mrd md milliard milliards milliarden",
    }.items()
    for word in words.split()
}
_CODES = (
    "AED ARS AUD BDT BGN BRL CAD CHF CLP CNY COP CZK DKK DOP EGP EUR FJD GBP HKD HUF IDR ILS INR ISK JMD JPY KES KRW "
    "MXN MYR NGN NOK NZD PEN PHP PKR PLN RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
_CURRENCIES = {code.lower(): code for code in _CODES.split()} | _spelled(
    USD="us$", EUR="€ euro euros", GBP="£ pounds", INR="₹ rupees", BRL="r$ reais", CAD="c$ ca$", AUD="a$ au$",
    NZD="nz$", MXN="mx$", HKD="hk$", SGD="s$", KRW="₩", RUB="₽", TRY="₺", ILS="₪", PHP="₱", NGN="₦", PLN="zł", CZK="kc",
    CNY="rmb yuan", JPY="yen", **{"$": "dollar dollars dolares peso pesos", "¥": "", "kr": ""},
)  # fmt: skip
_SHARED_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "MXN", "HKD", "SGD", "ARS", "CLP", "COP", "DOP", "FJD", "JMD", "TWD", "BRL"),
    "¥": ("JPY", "CNY"),
    "kr": ("DKK", "ISK", "NOK", "SEK"),
}
_PERCENT = _spelled(**{"%": "percent percentage pct porcentaje prozent"})
_LINKING = frozenset(("in", "of", "en", "de", "em", "x", "to", "the", "del", "do", "da", "du", "us"))
_TOKEN = re.compile(r"(?<![a-z])(?:us|ca|au|nz|mx|hk|[rcas])\$|[$€£¥₹₩₽₺₪₱₦%/]|\d*000s?(?![a-z\d])|[^\W\d_]+|\d+")
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_CELL = re.compile(r"([-+(]?)\s*(\D*?)\s*([-+]?[.,]?\d(?:[\d.,'’ ]*\d)?(?:[eE][-+]?\d+)?)(?:[.,]-+|\.)?\s*(\D*?)(\)?)")
_CLOCK = re.compile(r"(?:(\d+) ?d(?:ays?)?,? ?)?(\d+):([0-5]\d)(?::([0-5]\d))?", re.IGNORECASE)
_PART_OF_TIME = re.compile(r"(\d+) ?([^\W\d]+)\.?,? ?")


@dataclass(frozen=True, eq=False)
class Measure:
    """What a column may say of its figures."""

    example: str
    units: Mapping[str, str] = field(default_factory=dict)  # by spelling
    sizes: Mapping[str, float] = field(default_factory=dict)  # of the units that convert into each other
    scales: Mapping[str, float] = field(default_factory=dict)
    in_heading: bool = True  # a unit or a scale in the heading holds for the column
    is_round: bool = False  # figures seldom have three decimals
    is_small: bool = False  # figures never reach a thousand


_HOURS = {"minutes": 1 / 60, "hours": 1.0, "days": 24.0, "weeks": 168.0}
_TIMES = _spelled(
    minutes="min mins minute minutos minuten",
    hours="h hr hrs hour hora horas heure heures std stunde stunden",
    days="d day dia dias j jour jours tag tage tagen",
    weeks="w wk wks week semana semanas semaine semaines woche wochen",
)
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
_LENGTHS = _spelled(m="metre metres meter meters", km="kilometres kilometers", ft="feet foot", mi="mile miles")
_WATTS = {"kW": 1e-3, "MW": 1.0, "GW": 1e3, "kVA": 1e-3, "MVA": 1.0}
_PLAIN_SCALES = {word: scale for word, scale in _SCALES.items() if word not in ("mm", "md", "b")}

MONEY = Measure("12500, $12,500 or 1.2M", _CURRENCIES, scales=_SCALES, is_round=True)
COUNT = Measure(
    "12500 or 12.5k", _spelled(people="persons residents inhabitants hab"), scales=_PLAIN_SCALES, is_round=True
)
TIME = Measure("36, 36h or 1.5 days", _TIMES, _HOURS)
LENGTH = Measure("2.5 or 2.5 km", _LENGTHS, _METRES)
PART = Measure("0.4 or 40%", _PERCENT, is_small=True)
NUMBER = Measure("1250.5", _PERCENT, in_heading=False)
# A weight, a capacity or a demand. Its heading is its unit, as it stands.
AMOUNT = Measure(
    "12500",
    {**_CURRENCIES, **COUNT.units, **_spelled(**dict.fromkeys(_WATTS, ""))},
    _WATTS,
    _PLAIN_SCALES,
    in_heading=False,
)


@dataclass(frozen=True)
class Wording:
    """The words around a figure, or in a heading."""

    unit: str = ""
    scale: float = 1.0
    rest: tuple[str, ...] = ()  # in lower case, without accents


@dataclass(frozen=True, eq=False)
class Quantities:
    values: np.ndarray  # scaled, but each in its own unit; NaN where none is given, and UNREADABLE
    units: np.ndarray  # the cell's or else the heading's; "" for none
    has_own_unit: np.ndarray
    is_scaled: np.ndarray
    heading: Wording


def wording(text: str, measure: Measure) -> Wording:
    """`Cost (2023 $M)` is in millions of dollars, and the rest is cost."""
    plain = without_accents(text)
    plain = re.sub(r"(?<=1)[,. ](?=000)", "", _CAMEL_CASE.sub(" ", plain).lower()).replace("us dollar", "usd dollar")
    unit, scale, rest = "", 1.0, []
    for token in _split_compounds(_TOKEN.findall(plain), measure):
        if (found := measure.units.get(token)) and (both := same_unit(unit, found)):
            unit = both
        elif token in measure.scales and scale == 1:
            scale = measure.scales[token]
        elif token not in _LINKING and not re.fullmatch(r"(19|20)\d\d", token):
            rest.append(token)
    return Wording(unit, scale, tuple(rest))


def _split_compounds(tokens: list[str], measure: Measure) -> list[str]:
    """MUSD, kEUR, TEUR and USDm."""
    found: list[str] = []
    for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
        parts = [token]
        if measure.units is _CURRENCIES and token not in _CURRENCIES:
            if (token, following) == ("t", "€"):
                parts = ["k"]
            elif token[-3:] in _CURRENCIES and token[:-3] in ("k", "t", "m", "mm", "b"):
                parts = [token[:-3].replace("t", "k"), token[-3:]]
            elif token[:3] in _CURRENCIES and token[3:] in ("k", "m", "mm", "mn", "bn"):
                parts = [token[:3], token[3:]]
        found += parts
    return found


def same_unit(first: str, second: str) -> str | None:
    """The more exact of two names for one unit, as USD is beside $. None if they differ."""
    if not first or first == second or second in _SHARED_SIGNS.get(first, ()):
        return second
    return first if not second or first in _SHARED_SIGNS.get(second, ()) else None


def split_cell(cell: str, measure: Measure) -> tuple[str, Wording]:
    """The bare figure, and what stood around it. A cell with words that do not belong is left whole."""
    if is_missing(cell):
        return cell, Wording()
    text = plain_signs(cell)
    if measure is TIME and (hours := _compound_hours(text)) is not None:
        return f"{hours:.9e}", Wording("hours")
    found = _CELL.fullmatch(text)
    if not found or not (found[2] or found[4]):
        return cell, Wording()
    opening, before, figure, after, closing = found.groups()
    around = f"{before} {after}"
    words = wording(around, measure)
    is_exact = not re.search(r"[-+<>~≈≤≥?*()]", around) and (opening == "(") == bool(closing)
    if words.rest or not is_exact or words == Wording() or (before and not wording(before, MONEY).unit):
        return cell, Wording()
    return opening.replace("(", "-") + figure, words


def _compound_hours(text: str) -> float | None:
    """36:30, or 2d 6h."""
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return 24 * days + hours + minutes / 60 + seconds / 3600
    parts = _PART_OF_TIME.findall(text.lower())
    if len(parts) < 2 or _PART_OF_TIME.sub("", text) or any(unit not in _TIMES for _, unit in parts):
        return None
    return sum(int(count) * _HOURS[_TIMES[unit]] for count, unit in parts)


def split_column(cells: np.ndarray, measure: Measure) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell's bare figure, unit and scale."""
    if plain_numbers(cells) is not None:
        return cells, repeated("", len(cells)), np.ones(len(cells))
    codes, distinct = pd.factorize(cells)
    figures, words = zip(*(split_cell(cell, measure) for cell in distinct), strict=True)
    units, scales = texts([each.unit for each in words]), np.array([each.scale for each in words])
    return texts(figures)[codes], units[codes], scales[codes]


def times(values: np.ndarray, factors: np.ndarray | float) -> np.ndarray:
    """The product without the noise of binary arithmetic: 1.1 million is 1,100,000."""
    product = values * factors
    changed = np.isfinite(product) & (product != values)
    product[changed] = [float(f"{each:.15g}") for each in product[changed]]
    return product


def read_quantities(sheet: Sheet, header: str, measure: Measure, decimal: str | None = None) -> Quantities:
    """A percentage becomes a part of 1. A cell's own unit or scale holds before its heading's."""
    cells = sheet.columns[header]
    heading = wording(header, measure) if measure.in_heading else Wording()
    figures, units, scales = split_column(cells, measure)
    clashes = (scales != 1) & (scales != heading.scale) & (heading.scale != 1)
    sheet.set_aside(clashes, f"{{}} and the heading {quoted(header)} differ in scale", cells)
    scales = np.where(scales == 1, heading.scale, scales)

    bare = replace(sheet, columns=sheet.columns | {header: figures})
    if sheet.separator is None and (is_typed(cells) or any(map(is_doubtful, figures[figures != cells]))):
        bare.separator = ""  # as for text
    is_round = measure.is_round and bool((scales == 1).all())
    mark = _decimal_mark(bare, header, measure, decimal, is_round, is_marked=bool((units != "").any()))
    values = times(read_numbers(bare, header, mark), scales)

    has_own_unit, units = units != "", np.where(units == "", heading.unit, units)
    values = times(values, np.where(units == "%", 0.01, 1))
    return Quantities(values, units, has_own_unit, scales != 1, heading)


def _decimal_mark(
    sheet: Sheet, header: str, measure: Measure, given: str | None, is_round: bool, is_marked: bool
) -> str | None:
    """The mark for figures such as 12,500; None leaves it to the rest of the file, or to a refusal."""
    cells = sheet.columns[header]
    doubtful = [
        cell for cell in dict.fromkeys(cells) if is_doubtful(cell) and (sheet.separator is not None or "," in cell)
    ]
    if not doubtful:
        return None
    marks = {cell[-4] for cell in doubtful}
    if len(own := marks_shown(cells)) == 1:
        if given and given not in own:
            sheet.notices.append(f"Column {quoted(header)} shows its own decimal mark, {min(own)!r}, which is used.")
        return own.pop()
    if measure.is_small and len(marks) == 1:
        return marks.pop()
    if given or own or len(marks) > 1 or not is_round:
        return given
    mark = marks.pop()
    other = other_mark(mark)
    elsewhere = marks_in_file(sheet)
    if elsewhere == {other}:
        return other
    is_count = measure is COUNT and not any(len(cell) > 3 and cell.isdecimal() for cell in cells)  # none ungrouped
    if is_marked or is_count or (not elsewhere and (mark == ",") != (sheet.separator == ";")):
        taken = other
    elif elsewhere == {mark} or mark == ".":
        taken = mark
    else:
        return None
    rival = other_mark(taken)
    sheet.notices.append(
        f"{quoted(doubtful[0])} in column {quoted(header)} is read as {parse_number(doubtful[0], taken):g}. "
        f"If it means {parse_number(doubtful[0], rival):g}, give {option('decimal', rival)}"
    )
    return taken


def one_currency(sheet: Sheet, header: str, units: np.ndarray, stated: str = "") -> str:
    """The currency that all these units name, with the one `stated` for the column; or nothing."""
    for unit in dict.fromkeys(units):
        if (both := same_unit(stated, unit)) is None:
            raise LoadError(
                f"column {quoted(header)} mixes {stated} and {unit} ({sheet.where([int((units == unit).argmax())])}), "
                "and no rate between them is assumed. Give every amount in one currency."
            )
        stated = both
    return stated


def in_one_unit(sheet: Sheet, header: str, measure: Measure, unit: str, decimal: str | None) -> np.ndarray:
    """A column of an inventory, in the unit of its heading; or else in `unit`, or in that of most of its cells."""
    cells = sheet.columns[header]
    figures, units, scales = split_column(cells, measure)
    if not units.any() and (scales == 1).all():
        return read_numbers(sheet, header, decimal)
    heading = wording(header, measure)
    sheet.set_aside(
        (scales != 1) & (heading.scale != 1), f"{{}} and the heading {quoted(header)} each have a scale", cells
    )
    bare = replace(sheet, columns=sheet.columns | {header: figures}, separator=sheet.separator or "")
    values = times(read_numbers(bare, header, decimal), scales)
    if len(scaled := np.flatnonzero((scales != 1) & np.isfinite(values))):
        first = scaled[0]
        sheet.notices.append(f"{quoted(cells[first])} in column {quoted(header)} is read as {values[first]:,.15g}.")
    if not units.any():
        return values
    unit = heading.unit or unit or pd.Series(units[units != ""]).mode().iloc[0]
    if unit not in measure.sizes:
        one_currency(sheet, header, units, unit)
        return values
    sizes = np.array([measure.sizes.get(each or unit, math.nan) for each in units]) / measure.sizes[unit]
    sheet.set_aside(np.isnan(sizes), f"{{}} cannot be converted to {unit}", cells)
    sheet.notices.append(f"Column {quoted(header)} has units in its cells, and is read in {unit}.")
    return times(values, sizes)


def parse_amount(text: str) -> float:
    """One amount of money or the like, as typed for an option. Raises ValueError if it is none, or is ambiguous."""
    try:
        return float(text)
    except ValueError:
        figure, words = split_cell(text.strip(), MONEY)
    number = parse_number(figure, ".")
    if math.isnan(number) or number == UNREADABLE or (words.scale != 1 and is_doubtful(figure) and "," in figure):
        raise ValueError(f"write an amount such as 12500 or 2.5M, and not {text!r}.")
    return float(f"{number * words.scale:.15g}")
