"""An analysis and its studies, as a page for people who will never open a terminal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import filterfalse
from typing import Any

import pandas as pd

from resilience_graph.case import Case
from resilience_graph.model import Record
from resilience_graph.model.record import basis_of
from resilience_graph.output.report import appendix, cards, findings, guesses, small_print, supplies
from resilience_graph.output.report.labels import page_labels
from resilience_graph.output.report.lay import LayWords, is_about_a_file
from resilience_graph.output.report.page import render
from resilience_graph.output.report.reasons import reasons
from resilience_graph.output.report.scenarios import Supplies, scenarios_of
from resilience_graph.output.report.scene import Scene
from resilience_graph.output.report.sections import Study, lay_warnings, section_of
from resilience_graph.output.report.settings import SectionSettings, files_of
from resilience_graph.output.report.tiles import Tiles
from resilience_graph.output.report.timeline import ShownTimeline
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.studies.timeline.result import Timeline

_NAMING = ["key", "name", "class", "label"]


@dataclass(frozen=True)
class Headline:
    """`case` is the one that the analysis was made on, or None if the data has changed since.

    With a case, `after` has the supply under each set on the map, and with nothing failed.
    """

    analysis: Analysis
    case: Case | None
    after: Supplies

    @property
    def record(self) -> Record:
        made = self.analysis._provenance
        made = made if made.basis or not self.case else replace(made, basis=basis_of(self.case.network))
        return Record(self.analysis._kind, made, {}, stale=self.case is None)


@dataclass(frozen=True)
class Contents:
    headline: Headline | None
    studies: Sequence[Study]
    areas: pd.DataFrame
    warnings: Sequence[str]  # of the whole page, as it is written
    left_out: Sequence[str]  # for the analyst: which studies are not shown, and how to get them


def timeline_of(studies: Sequence[Study]) -> Study | None:
    """The one that gets a map."""
    return _last(studies, Timeline._kind)


def _last(studies: Sequence[Study], kind: str) -> Study | None:
    return next((each for each in studies[::-1] if each.record and each.record.kind == kind), None)


def page_of(contents: Contents, timeline: ShownTimeline | None, title: str | None, tiles: Tiles | None) -> str:
    headline, studies = contents.headline, contents.studies
    scene = Scene(headline.analysis, headline.case, contents.areas) if headline else None
    records = [each.record for each in (headline, *studies) if each and each.record]
    lay = LayWords(
        _labelled(scene, contents),
        files=[path for record in records for path in files_of(record)],
        places=contents.areas["name"].dropna().tolist(),
    )
    settings = SectionSettings(headline.record, lay) if headline else None
    in_time, surveyed = timeline_of(studies), _last(studies, guesses.SURVEY_KIND)
    others = [each for each in studies if each is not in_time and each is not surveyed]
    section = partial(section_of, lay=lay, headline=settings, told=headline.analysis.notes if headline else ())
    sections = [section(each, f"study-{place}") for place, each in enumerate(others, start=1)]
    survey = section(surveyed, "survey") if surveyed else None
    checks = guesses.Checks(survey, headline.analysis if headline else None)
    if timeline and in_time:
        timeline.tell(section(in_time, "timeline"))

    if headline and scene and settings:
        content = _about(headline, scene, settings, checks, lay)
        title = title or lay.text(findings.title(headline.analysis))
    else:
        content = {"analysis": None, "data": {"assets": None}}
        title = title or (timeline.summary.title if timeline and len(studies) == 1 else "Resilience studies")
    return render(
        title=title,
        studies=sections,
        survey=survey and guesses.with_its_list(survey, lay, is_of_the_headline=checks.applies),
        timeline=timeline,
        timeline_data=timeline.to_dict() if timeline else None,
        tiles=tiles,
        **_warnings(contents, lay),
        left_out=contents.left_out,
        appendix=_appendix(contents, scene, lay),
        **content,
    )


def _labelled(scene: Scene | None, contents: Contents) -> pd.DataFrame:
    """The headline's labels come first, so that they hold throughout."""
    tables = [scene.assets[_NAMING]] if scene else []
    networks = {id(each.network): each.network for each in contents.studies if each.network is not None}
    for network in networks.values():
        if not (scene and scene.case and network is scene.case.network):
            tables.append(network.assets.assign(label=page_labels(network.assets, contents.areas).to_numpy())[_NAMING])
    return pd.concat(tables) if tables else pd.DataFrame(columns=_NAMING, dtype="str")


def _warnings(contents: Contents, lay: LayWords) -> dict[str, Any]:
    """What the readers of files said is too much for the opening."""
    headline, now = contents.headline, contents.warnings
    if headline is None:
        return {"warnings": lay_warnings(now, lay), "loading_warnings": []}
    then = [text for text in headline.analysis._warnings if text not in now]
    earlier, current = (lay_warnings(filterfalse(is_about_a_file, texts), lay) for texts in (then, now))
    if headline.case is None:  # they may hold no longer
        earlier = [f"When it was worked out: {text}" for text in earlier if text not in current]
    return {
        "warnings": list(dict.fromkeys([*earlier, *current])),
        "loading_warnings": lay_warnings(filter(is_about_a_file, [*then, *now]), lay),
    }


def _about(
    headline: Headline, scene: Scene, settings: SectionSettings, checks: guesses.Checks, lay: LayWords
) -> dict[str, Any]:
    """All that the template and its scripts need to show an analysis."""
    case, after = headline.case, headline.after
    scenarios = scenarios_of(scene, after)
    worst = next((each for each in scenarios[::-1] if each.contingency.rank == 1), None)
    marked = zip(scene.rows(checks.by_key).tolist(), checks.by_key.values(), strict=True)
    return {
        "analysis": headline.analysis,
        "scene": scene,
        "scenarios": scenarios,
        "finding": findings.finding(scene, worst, lay, checks),
        "reasons": reasons(scene, worst, scenarios),
        "unusual": settings.unusual,
        "checks": checks,
        "figure_headings": list(dict.fromkeys(heading for each in scenarios for heading in each.figures)),
        "charts": findings.charts(scene),
        "proofs": small_print.proofs(scene),
        "assumptions": small_print.assumptions(scene, settings),
        "limits": list(filter(None, map(lay.text, small_print.limits(scene)))),
        "measure": small_print.measure_of(scene),
        "classes": small_print.classes(scene, lay),
        "weak_points": small_print.weak_points(scene, is_surveyed=checks.applies),
        "provenance": small_print.provenance(scene),
        "data": {
            **scene.to_dict(),
            "scenarios": [each.to_dict() for each in scenarios if each.on_map],
            "headline": worst and worst.position,
            "normal": case and supplies.normal(scene, case, after[()]),
            "toCheck": {row: ranks for row, ranks in marked if row >= 0},
            **cards.for_scripts(scene, scenarios, after),
        },
    }


def _appendix(contents: Contents, scene: Scene | None, lay: LayWords) -> list[tuple[str, list[tuple[str, str]]]]:
    """A title, and its facts."""
    entries = []
    if (headline := contents.headline) and scene:
        facts = appendix.entry(headline.record, headline.analysis._warnings, lay)
        entries.append(("The analysis", [*facts, appendix.sources(scene.assets["key"])]))
    for study in contents.studies:
        if study.record:
            entries.append(
                (lay.without_folders(study.summary.title), appendix.entry(study.record, study.warnings, lay))
            )
    told = headline.analysis._warnings if headline else ()
    facts = [("Warning", lay.without_folders(text)) for text in contents.warnings if text not in told]
    facts += [("Left out", text) for text in contents.left_out]
    return [*entries, ("This page", facts)] if facts else entries
