"""Every percentage, label and status phrase that people read, each in one place."""

import difflib
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from resilience_graph.loaders.terms import capitalised, command, counted, either, has_option, option

if TYPE_CHECKING:
    import pandas as pd

# The loaders need these too, and import nothing of the toolkit.
__all__ = ["capitalised", "command", "counted", "either", "has_option", "option"]

NOTHING = 1e-9  # a part below this is a solver's rounding
_ACRONYMS = {"ems": "EMS"}
_SERVICE_NAMES = {"comms": "communications", "health": "care"}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_ENDINGS = {"within_gap": "within the gap asked for", "time_limit": "time ran out", "interrupted": "interrupted"}


def listed(words: Iterable[object], most: int = 8) -> str:
    """Join words for a sentence, cutting a long list short."""
    texts = [str(word) for word in words]
    if len(texts) > most:
        return f"{', '.join(texts[:most])} and {len(texts) - most:,} more"
    if len(texts) > 1:
        return f"{', '.join(texts[:-1])} and {texts[-1]}"
    return "".join(texts)


def listed_in_full(words: Iterable[object]) -> str:
    """For what a reader must see all of, such as the assets that fail."""
    texts = list(words)
    return listed(texts, most=len(texts))


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown word: its nearest known one, or else the choices."""
    choices = sorted(known)
    if close := difflib.get_close_matches(word, choices, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"The choices are {listed(choices, most=20)}." if choices else "There are none to choose from."


def percent(part: float, *, rough: bool = False) -> str:
    """Never rounds some to none, or most to all. `rough` drops the decimal from 10% to 99%, for a sentence."""
    if NOTHING < part < 0.001:
        return "under 0.1%"
    if 0.999 < part < 1 - NOTHING:
        return "over 99.9%"
    needs_decimal = NOTHING < part < 0.1 or 0.99 < part < 1 - NOTHING
    return f"{part:z.1%}" if needs_decimal or not rough else f"{part:z.0%}"


def in_figures(amount: float) -> str:
    """A cost or a budget with every digit that its user gave."""
    return f"{amount:,.15g}"


def added_up(counts: Mapping[str, int]) -> str:
    """What became of a file's rows, as in "12 loaded + 1 merged"."""
    return " + ".join(f"{count:,} {fate}" for fate, count in counts.items() if count)


def spaced(name: str) -> str:
    """A class, a service or a status, as a terminal shows it."""
    return name.replace("_", " ")


def in_words(name: str) -> str:
    """A class or a service for lay readers, who need its acronyms in capitals."""
    return " ".join(_ACRONYMS.get(word, word) for word in name.split("_"))


def service_name(service: str) -> str:
    """What people go without."""
    return _SERVICE_NAMES.get(service) or in_words(service)


def over_stages(stages: int, settled: bool) -> str:
    return "once the cascade has settled" if settled else f"over {counted(stages, 'stage')}"


def how_many(number: int, noun: str) -> str:
    """What follows "the worst": 'single failure', '3 failures'."""
    return f"single {noun}" if number == 1 else counted(number, noun)


def proof_in_words(status: str) -> str:
    """'Proved', or 'Not proved: time ran out'."""
    return "Proved" if status == "proved" else ": ".join(filter(None, ["Not proved", _ENDINGS.get(status)]))


def name_or_key(key: str, name: object) -> str:
    return name if isinstance(name, str) and name else key


def label(key: str, name: object, asset_class: str | None = None) -> str:
    """'Costa Sur (plant:61147)', with the class too if it is given. An asset with no name goes by its key."""
    shown = name_or_key(key, name)
    details = [spaced(asset_class)] if asset_class else []
    details += [key] * (shown != key)
    return f"{shown} ({', '.join(details)})" if details else shown


def labels(assets: "pd.DataFrame") -> list[str]:
    return list(map(label, assets["key"], assets["name"]))


def short_labels(assets: "pd.DataFrame") -> "pd.Series":
    """For maps and plots: the name alone, with the id if it repeats; or the class and id where there is no name."""
    kinds = assets["class"].map({name: capitalised(in_words(name)) for name in assets["class"].unique()})
    names, ids = assets["name"].astype("str").fillna(""), assets["key"].str.split(":", n=1).str[1]
    shown = names.where(~names.duplicated(keep=False), names + " (" + ids + ")")
    return shown.where(names.str.strip() != "", kinds + " " + ids)


def whose_service(counted_for: Iterable[str]) -> str:
    """Words for `for_`. A key keeps its underscores; a class does not."""
    return "the service of " + listed((text if ":" in text else spaced(text) for text in counted_for), most=3)


def all_in_json() -> str:
    """Where the rest of a list that was cut short is."""
    return f"{either('--json', 'to_dict()')} lists all"


def harmless(text: str) -> str:
    """Spell out the characters that a terminal would obey."""
    return _CONTROL_CHARACTERS.sub(lambda found: found.group().encode("unicode_escape").decode(), text)
