"""The survey on the page: what to go and check, and which findings rest on it."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

import pandas as pd

from resilience_graph.output.report.lay import LayWords
from resilience_graph.output.report.sections import Section
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.summary import PERCENT, Table
from resilience_graph.words import capitalised, counted, listed, listed_in_full, name_or_key

SURVEY_KIND = "survey"
_FINDINGS_NAMED = 2
_TITLE = "What to go and check"


class Checks:
    """By asset, the numbers in the survey's list of the guesses on which its standing rests."""

    def __init__(self, survey: Section | None, analysis: Analysis | None) -> None:
        self.applies = bool(survey and analysis and _examined(survey, analysis))
        self.guesses: list[dict[str, Any]] = survey.study.result["guesses"] if survey and self.applies else []
        self.by_key: dict[str, list[int]] = defaultdict(list)
        for guess in self.guesses:
            for key in guess["findings"]:
                self.by_key[key].append(guess["rank"])

    def mark(self, keys: Iterable[str]) -> str:
        """'guesses to check: no. 1 to 3 and 7', or nothing."""
        ranks = sorted({rank for key in keys for rank in self.by_key.get(key, ())})
        runs = [[rank for _, rank in run] for _, run in groupby(enumerate(ranks), lambda pair: pair[1] - pair[0])]
        numbers = [each for run in runs for each in (run if len(run) < 3 else [f"{run[0]} to {run[-1]}"])]
        return f"{'a guess' if len(ranks) == 1 else 'guesses'} to check: no. {listed_in_full(numbers)}" if ranks else ""


def _examined(survey: Section, analysis: Analysis) -> bool:
    """That very analysis, or one just like it."""
    return survey.study.result.get("analysis") == analysis.id or not survey.differences


def with_its_list(survey: Section, lay: LayWords, *, is_of_the_headline: bool) -> Section:
    """In place of the terminal's tables, which have no room for positions."""
    guesses = survey.study.result["guesses"]
    rows = pd.DataFrame(
        {
            "Number": [guess["rank"] for guess in guesses],
            "The guess, and the likeliest alternative": [
                f"{_sentence(guess['guess'], lay)}\nOr else: {_sentence(guess['alternative'], lay)}"
                for guess in guesses
            ],
            "Where to look": [_ends(guess, lay) for guess in guesses],
            "Change": [guess["change"] for guess in guesses],
            "Findings that rest on it": [_findings(guess, lay) for guess in guesses],
        }
    )
    table = Table("The guesses that matter most", rows, {"Change": PERCENT})
    notes = survey.summary.notes
    if survey.is_compared and not is_of_the_headline:
        notes = ("This list is for another analysis than the headline's, so no finding above is marked.", *notes)
    region = survey.study.record and survey.study.record.provenance.region
    title = f"{_TITLE} {lay.text(region)}" if region else _TITLE
    summary = dataclasses.replace(survey.summary, title=title, tables=(table,), notes=notes)
    return dataclasses.replace(survey, summary=summary)


def _sentence(words: str | None, lay: LayWords) -> str:
    return f"{capitalised(lay.text(words or 'not known')).removesuffix('.')}."


def _ends(guess: Mapping[str, Any], lay: LayWords) -> str:
    lines = []
    for end in filter(guess.get, ("asset", "supplier")):
        key, north, east = guess[end], guess[f"{end}_latitude"], guess[f"{end}_longitude"]
        label = name_or_key(key, guess[f"{end}_name"]) if lay.label(key) == key else lay.label(key)
        lines.append(f"{label}, {'with no position' if north is None else f'at {north:.5f}, {east:.5f}'}")
    return "\n".join(lines)


def _findings(guess: Mapping[str, Any], lay: LayWords) -> str:
    """Many are only counted, since each is marked where it stands."""
    keys = guess["findings"]
    whose = listed(map(lay.label, keys)) if len(keys) <= _FINDINGS_NAMED else counted(len(keys), "critical asset")
    findings = ["which set is the worst"] * guess["changes_worst_set"] + [f"the standing of {whose}"] * bool(keys)
    return capitalised(", and ".join(findings) or "the size of the loss")
