"""A study as a section of the page: its finding in lay words, its settings, and what a reader must be warned of."""

import dataclasses
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from resilience_graph.model import Network, Record
from resilience_graph.output.report.lay import LayWords
from resilience_graph.output.report.settings import Difference, SectionSettings
from resilience_graph.summary import Summary
from resilience_graph.words import counted

_SEE_ALSO = "More notes, which it shares with the headline, are under “How far to trust it”."
_OWN_MEASURES = {
    "repair": "Service is the part of all weighted service that is left once the cascade has run its course. Loss adds "
    "up over the time of the repairs, so it does not compare with the loss of a worst set.",
    "timeline": "Each service is counted apart, and hour by hour, so no figure compares with the loss of a worst set.",
    "people": "People, and parts of them, are counted for each service apart, at the last stage.",
}


@dataclass(frozen=True)
class Study:
    """One that the page shows. A comparison has no record."""

    summary: Summary
    record: Record | None = None  # stale if its data is no longer today's
    network: Network | None = None  # of its region, as it is now
    warnings_now: tuple[str, ...] = ()  # from reading that
    is_elsewhere: bool = False  # its region is not the analysis's

    @cached_property
    def result(self) -> dict[str, Any]:
        return result_of(self.record) if self.record else {}

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*(self.record.warnings if self.record else ()), *self.warnings_now]))


@dataclass(frozen=True)
class Section:
    study: Study
    anchor: str
    summary: Summary
    warnings: list[str]
    differences: list[Difference]  # from the headline; or on a page with none, what is unusual
    facts: list[tuple[str, str]]
    is_compared: bool  # with a headline

    @property
    def stale(self) -> bool:
        return bool(self.study.record and self.study.record.stale)


def result_of(record: Record) -> dict[str, Any]:
    return json.loads(record.properties.get("result", "{}"))


def section_of(
    study: Study, anchor: str, *, lay: LayWords, headline: SectionSettings | None, told: Sequence[str]
) -> Section:
    """`told` are the headline's notes, which need not be repeated. Nor need a caution that was logged too."""
    notes = [note for note in study.summary.notes if note not in told]
    notes += [_SEE_ALSO] * (len(notes) < len(study.summary.notes))
    summary = lay.summary(dataclasses.replace(study.summary, notes=tuple(notes)))
    warnings = lay_warnings(study.warnings, lay)
    summary = dataclasses.replace(
        summary,
        sentences=tuple(each for each in summary.sentences if each not in warnings),
        notes=tuple(each for each in summary.notes if each not in warnings),
    )
    if study.record is None:
        return Section(study, anchor, summary, warnings, [], [], is_compared=False)
    settings = SectionSettings(study.record, lay)
    differences = settings.differences(headline, is_elsewhere=study.is_elsewhere) if headline else settings.unusual
    facts = [*settings.facts, ("Loss", _measure(study, study.record)), ("Reference", study.record.provenance.id)]
    return Section(study, anchor, summary, warnings, differences, facts, is_compared=headline is not None)


def lay_warnings(warnings: Iterable[str], lay: LayWords) -> list[str]:
    texts = (text if text.endswith((".", "?")) else f"{text}." for text in map(lay.text, warnings) if text)
    return list(dict.fromkeys(texts))


def measure(stages: int | list[int], settled: bool) -> str:
    """The one measure of the page."""
    over = f"the {counted(stages, 'stage')}" if isinstance(stages, int) else "the stages"
    when = "counted once, at the last stage" if settled or stages == 1 else f"on average over {over}"
    return f"A loss in per cent is a part of all weighted service, {when}."


def _measure(study: Study, record: Record) -> str:
    given = record.provenance.parameters
    if record.kind in _OWN_MEASURES or "stages" not in given:
        return _OWN_MEASURES.get(record.kind, _OWN_MEASURES["timeline"])
    words = measure(given["stages"], bool(given.get("settled")))
    is_older = "basis" not in record.properties  # and so may give any loss as a plain number
    has_numbers = is_older or any("Loss" in table.rows for table in study.summary.tables)
    if has_numbers and (everything := study.result.get("full_service")):
        return f"{words} Where a loss is a plain number, losing everything would be {everything:,.0f}."
    return words
