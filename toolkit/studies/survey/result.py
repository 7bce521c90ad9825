"""The answer to "what should we go and check?"."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from resilience_graph.model import Record
from resilience_graph.studies.result import ENDING_KEYS, StudyResult
from resilience_graph.studies.survey.wording import summarise
from resilience_graph.summary import Summary

ENDS = [f"{end}{part}" for end in ("asset", "supplier") for part in ("", "_name", "_latitude", "_longitude")]
COLUMNS = [
    *("rank", "kind", "service", *ENDS, "link", "guess", "alternative", "alternative_key", "alternative_rating"),
    *("change", "changes_worst_set", "findings", "k", "loss", "loss_if_wrong", "worst_set_if_wrong", "proved"),
]


class Survey(StudyResult):
    """The guesses on which the worst sets rest most, and what each would change if it were wrong.

    `guesses` has a row for each: rank, kind (dependency, join or rating), service; asset and supplier, which for a link
    are its ends, each with _name, _latitude and _longitude; link; guess and alternative, in words; alternative_key or
    alternative_rating; change, a part of all service; changes_worst_set; and findings, the critical assets that rest on
    it. For the k that it changes most, it has loss, loss_if_wrong, worst_set_if_wrong, and whether that is proved.
    """

    _kind = "survey"
    _json_keys = ("guesses", "analysis", "screened", "solved", "full_service", "sheet", "notes", *ENDING_KEYS)

    guesses: pd.DataFrame
    analysis: str | None  # the id of the recorded analysis whose findings these are
    screened: Mapping[str, int]  # by kind, all the guesses
    solved: int  # those of them for which the worst sets were sought again
    full_service: float
    sheet: str | None = None  # the file that was written
    notes: tuple[str, ...] = ()
    _examined: str = ""  # the finding that is in question, in words
    _on_graph: bool = False

    def _summary(self) -> Summary:
        return summarise(self, advice=True)

    def _records(self) -> list[Record]:
        """The record outlasts the sheet, so it leaves out what to do with that."""
        summary = {"summary": summarise(self, advice=False).to_json()}
        return [replace(each, properties={**each.properties, **summary}) for each in super()._records()]
