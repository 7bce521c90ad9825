"""Which studies a report shows."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from resilience_graph.case import Assumptions, Source
from resilience_graph.errors import ResilienceError
from resilience_graph.model import Provenance, Record, Region, checks
from resilience_graph.output.report.guesses import SURVEY_KIND
from resilience_graph.output.report.sections import result_of
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.summary import Outcome
from resilience_graph.words import command, counted, either, listed

NONE = "none"
_EACH_AREA = "each-area"

Wanted = Outcome | str | Iterable[Outcome | str] | None


def region_of(provenance: Provenance) -> Region | None:
    return Assumptions.among({"region": provenance.parameters.get("region")}).region


@dataclass
class Chooser:
    source: Source
    analysis: Analysis | None
    warnings: list[str] = field(default_factory=list)  # of studies that the caller may miss
    _outlines: dict[str, Hashable] = field(default_factory=dict)  # by an area's name

    def chosen(self, wanted: Wanted) -> list[Outcome | Record]:
        if wanted is None:
            return [*self._by_default(self.source.studies())]
        asked = checks.several(wanted)
        if wrong := [type(each).__name__ for each in asked if not isinstance(each, Outcome | str)]:
            raise ResilienceError(
                f"A study is what a function such as harden() returns, or its id or kind, not a {wrong[0]}."
            )
        texts = [_folded(each) for each in asked if isinstance(each, str)]
        if NONE in texts:
            if len(texts) < len(asked) or set(texts) != {NONE}:
                raise ResilienceError(f"{_asking(NONE)} shows no study, so name no other beside it.")
            return []
        records = self._named(texts)
        studies = [records[_folded(each)] if isinstance(each, str) else each for each in asked]
        return [*{_identity(each): each for each in studies}.values()]

    def is_elsewhere(self, provenance: Provenance) -> bool:
        return self.analysis is not None and self._place(provenance) != self._place(self.analysis._provenance)

    def _place(self, provenance: Provenance) -> Hashable:
        """An area is the same whether it was given by name, id or key."""
        region = region_of(provenance)
        if region is None or region.kind in ("near", "bbox"):
            return region and (region.kind, region.numbers)
        if region.kind == "within":
            return region.shape.normalize().wkb
        if region.name not in self._outlines:
            try:
                shape = self.source.outlined(region).shape
            except ResilienceError:  # it is gone
                shape = None
            self._outlines[region.name] = region.name.casefold() if shape is None else shape.normalize().wkb
        return self._outlines[region.name]

    def _belongs(self, record: Record) -> bool:
        if self.analysis and record.kind == _EACH_AREA:
            own = [area.get("analysis_id") for area in result_of(record).get("areas", ())]
            if self.analysis.id in own:
                return True
        return not self.is_elsewhere(record.provenance)

    def _latest(self, records: Sequence[Record]) -> Record:
        """Of one kind. A survey of this very analysis beats a later one of another."""
        if self.analysis and records[0].kind == SURVEY_KIND:
            records = [each for each in records if result_of(each).get("analysis") == self.analysis.id] or records
        return records[-1]

    def _by_default(self, records: Sequence[Record]) -> list[Record]:
        here = [record for record in records if self._belongs(record)]
        others = [record for record in records if record not in here]
        latest = [*{(each.kind, self._place(each.provenance)): each for each in others}.values()][::-1]
        if latest and self.analysis:
            named = [f"{_described(each)} ({each.provenance.id})" for each in latest]
            self.warnings.append(
                f"The analysis is {_where(self.analysis._provenance)}. "
                f"Left out {counted(len(latest), 'study of another region', 'studies of other regions')}: "
                f"{listed(named)}. To choose the studies, give each one's id or kind, as in "
                f"{_asking(latest[0].provenance.id)}."
            )
        kinds = dict.fromkeys(record.kind for record in here)
        return [self._latest([record for record in here if record.kind == kind]) for kind in kinds]

    def _named(self, texts: list[str]) -> dict[str, Record]:
        if not texts:
            return {}
        if not self.source.keeps_results:
            raise ResilienceError(
                f"Only a graph keeps studies, so {listed(map(repr, texts))} cannot be found. "
                + either("Load the files, and run the study there.", "Give the result itself.")
            )
        records, found, complaints = self.source.studies(), {}, []
        for text in texts:
            if of_the_kind := [record for record in records if record.kind == text]:
                found[text] = self._latest([*filter(self._belongs, of_the_kind)] or of_the_kind)
                continue
            matches = [record for record in records if text and record.provenance.id.startswith(text)]
            if len(matches) == 1:
                found[text] = matches[0]
            else:
                complaints.append(self._complaint(text, matches))
        if complaints:
            held = listed((f"{_described(each)} ({each.provenance.id})" for each in records[::-1]), most=20)
            remedy = f"The graph holds {held}, the latest first." if held else "The graph holds no study yet."
            raise ResilienceError(" ".join([*complaints, remedy]))
        return found

    def _complaint(self, text: str, matches: list[Record]) -> str:
        if matches:
            return f"{text!r} could mean {listed(each.provenance.id for each in matches)}. Give more of the id."
        try:
            self.source.analysis(text)
        except ResilienceError:
            return f"No recorded study has the id or kind {text!r}."
        return f"{text} is an analysis, not a study. Show it with {either(command('report', text), '`analysis`')}."


def _folded(text: str) -> str:
    return text.strip().lower().replace("_", "-")


def _identity(study: Any) -> Hashable:
    return study.provenance.id if isinstance(study, Record) else getattr(study, "id", id(study))


def _where(provenance: Provenance) -> str:
    return f"of the assets {provenance.region}" if provenance.region else "of the whole graph"


def _described(record: Record) -> str:
    return f"{record.kind} {record.provenance.region or 'of the whole graph'}"


def _asking(text: str) -> str:
    return either(f"--study {text}", f"studies={text!r}")
