"""Finding the guesses on which the worst sets rest: screen all, try the likeliest, and solve again for the best."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph import progress
from resilience_graph.case import MODEL, THREAT, Case, Data, prepare, source_of
from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.survey_sheet import filled_rows, write_sheet
from resilience_graph.model import Network, Settings, around, checks, lineage_of, public
from resilience_graph.model.answers import DEPENDENCY
from resilience_graph.model.network import assembled
from resilience_graph.studies.analyze.recorded import find_analysis
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.studies.analyze.study import set_sizes
from resilience_graph.studies.batch import BATCH
from resilience_graph.studies.result import save
from resilience_graph.studies.survey import guesses, wording
from resilience_graph.studies.survey.changing import Changer
from resilience_graph.studies.survey.guesses import NOBODY
from resilience_graph.studies.survey.judging import Judge, best_of_each
from resilience_graph.studies.survey.result import COLUMNS, Survey
from resilience_graph.studies.survey.solving import (
    Deadline,
    Standing,
    standing,
)
from resilience_graph.words import option

_ASKED = {*MODEL, *THREAT}


@public(MODEL, THREAT, BATCH)
def survey(
    data: Data,
    *,
    top: int = 20,
    out: str | Path | None = None,
    analysis: Analysis | str | None = None,
    k: int | Iterable[int] | str | None = None,
    time_limit: float | None = None,
    write: bool = True,
    **options: Any,
) -> Survey:
    """List the guessed dependencies, joins and ratings that would change the worst sets most, if they were wrong.

    With no `k` and no assumptions, it examines a graph's latest analysis, under that analysis's own settings.

    Parameters
    ----------
    top : int, default 20
        How many to list.
    out : str or Path, optional
        A CSV file to write, with a blank for each answer. `load_dependencies` takes it back once it is filled in.
    k : int, sequence of int or str, optional
        How many fail, as for `analyze`.
    time_limit : float, optional
        Seconds allowed for all of the solving. What is left unsolved is listed with an estimate.
    """
    top = checks.whole_number(top, "top", most=10_000)
    clock = Deadline(None if time_limit is None else checks.above_zero(time_limit, "time_limit"))
    if out is not None:
        filled_rows(Path(out))  # refuse a file that cannot be replaced before the work, not after it
    asked = {name: value for name, value in options.items() if name in _ASKED and value is not None}
    given, ks, analysis, notes = _examined(data, analysis, k, asked)
    with progress.task("Finding the guesses"):
        case, changer, alternatives, screened = _with_alternatives(data, given)
    settings = Settings(threads=1, **_solver_of(analysis))
    standings = _standings(case, ks, analysis, settings, clock)

    judge = Judge(case, changer, standings)
    tried, is_cut = judge.tried(alternatives, top, clock) if len(alternatives) else ([], False)
    solved, unsolved, interrupted = judge.solved(tried, top, settings, clock, options)
    listed = [each for each in best_of_each([*solved, *unsolved]) if each.change][:top]

    known = {each.place: each for each in [*tried, *solved]}
    rows = [{"rank": rank, **judge.row(each, known.values())} for rank, each in enumerate(listed, start=1)]
    table = pd.DataFrame(rows, columns=[*COLUMNS, "as_guessed"]).astype({"change": float, "changes_worst_set": bool})
    sheet = table.assign(**{name: table[name].map("; ".join) for name in ("findings", "worst_set_if_wrong")})
    kept = 0 if out is None else write_sheet(sheet, Path(out))
    effort = wording.Effort(
        screened,
        tried=len({each.alternative.guess for each in tried}),
        solved=len({each.alternative.guess for each in solved}),
        is_cut=is_cut or bool(unsolved),
        every_k=judge.is_quick or len(ks) < 2,
    )
    if analysis and any(not _is_among(each, analysis, case) for each in standings):
        notes.append(f"Analysis {analysis.id} was not proved, and a worse set has turned up. That is the one examined.")
    analysis_id = analysis.id if analysis else None
    parameters = {"top": top, "k": ks or None, "time_limit": time_limit}
    result = Survey(
        guesses=table[COLUMNS],
        analysis=analysis_id,
        screened=screened,
        solved=effort.solved,
        full_service=case.system.full_service,
        sheet=None if out is None else str(out),
        notes=(*notes, *wording.notes(effort, table, kept), *given.notes),
        interrupted=interrupted,
        _examined=wording.examined(case, standings, analysis_id),
        _on_graph=source_of(data).keeps_results,
        _provenance=given.provenance(parameters, **given.threat.to_dict()),
    )
    return save(result, data, write)


def _examined(
    data: Data, wanted: Analysis | str | None, k: Any, asked: Mapping[str, Any]
) -> tuple[Case, list[int], Analysis | None, list[str]]:
    """The case and its sizes of set; the analysis whose findings those are, if any; and what to say of it."""
    is_own = bool(asked) or k is not None
    if is_own and wanted is not None:
        raise ResilienceError(
            f"An analysis is examined under its own settings. Leave out {option(next(iter(asked), 'k'))}, or the "
            "analysis."
        )
    analysis = find_analysis(data, wanted)
    if analysis is not None and not is_own:
        asked, k = analysis.parameters, analysis.parameters.get("k")
    ks, case = set_sizes(k, asked), prepare(data, asked)
    if analysis is None:
        return case, ks, None, []
    then, now = analysis._provenance, case.provenance({"k": ks or None}, **case.threat.to_dict())
    names = {"k", *_ASKED}
    if any((then.parameters.get(name) or None) != (now.parameters.get(name) or None) for name in names) and is_own:
        return case, ks, None, [f"These settings are not those of the latest analysis, {analysis.id}."]
    if (then.fingerprint, then.rules) != (now.fingerprint, now.rules):
        changed = f"The data have changed since analysis {analysis.id}, so its question was solved again."
        return case, ks, None, [changed]
    return case, ks, analysis, []


def _solver_of(analysis: Analysis | None) -> dict[str, Any]:
    """Whatever kept the analysis short keeps each solve short."""
    given = analysis.parameters if analysis else {}
    method = "greedy" if given.get("method") == "greedy" else "auto"
    return {"method": method, "time_limit": given.get("time_limit"), "gap": given.get("gap")}


def _standings(
    case: Case, ks: list[int], analysis: Analysis | None, settings: Settings, clock: Deadline
) -> list[Standing]:
    sizes: list[int | None] = [*ks] or [None]
    known = (
        [found.contingencies[0].chosen if found.contingencies else () for found in analysis.results] if analysis else []
    )
    standings = []
    with progress.task("Solving as guessed", total=len(sizes)) as bar:
        for place, k in enumerate(sizes):
            seconds = clock.left(0.3) / (len(sizes) - place)
            standings.append(standing(case, k, known[place] if place < len(known) else (), settings, seconds))
            bar.advance()
    return standings


def _is_among(found: Standing, analysis: Analysis, case: Case) -> bool:
    keys = set(case.candidates.keys[list(found.worst)])
    return any(keys == set(each.contingencies[0].chosen) for each in analysis.results if each.contingencies)


def _with_alternatives(data: Data, given: Case) -> tuple[Case, Changer, pd.DataFrame, dict[str, int]]:
    """The case, widened to the suppliers that its region might have; the alternatives; and the guesses by kind."""
    case, whole, source = given, given.network, source_of(data)
    stated = pd.DataFrame(columns=["asset", "supplier", "service", "share", "split"])
    if (whole.dependencies["origin"] == "inferred").any():
        if given.assumptions.region is not None:
            whole = source.network(None, stages=given.assumptions.hops, groups=given.threat.groups)
        inventory = data if isinstance(data, Network) else source.inventory()
        if {lineage_of(each).revision for each in (whole, inventory)} != {lineage_of(given.network).revision}:
            raise ResilienceError("The graph changed while it was being read. Run this again.")
        stated = own if (own := lineage_of(inventory).stated) is not None else stated
    suppliers = guesses.other_suppliers(whole, given, stated)
    if whole is not given.network:
        case = Case(_widened(given, whole, suppliers["other"].to_numpy()), given.assumptions, given.threat)
        rows = np.append(pd.Index(case.network.assets["key"]).get_indexer(whole.assets["key"]), NOBODY)
        suppliers = suppliers.assign(**{name: rows[suppliers[name]] for name in ("asset", "supplier", "other")})
    links, counts = guesses.other_links(case)
    counts = {DEPENDENCY: len(suppliers.drop_duplicates(["asset", "service"])), **counts}
    return case, Changer.of(case.network, stated), pd.concat([suppliers, links], ignore_index=True), counts


def _widened(given: Case, whole: Network, others: np.ndarray) -> Network:
    inside = given.network.assets["key"][given.network.assets["inside"]]
    wanted = whole.assets["key"].isin(inside).to_numpy(copy=True)
    wanted[others[others != NOBODY]] = True
    wide = around(whole, wanted, given.assumptions.hops)
    assets = wide.assets.assign(inside=wide.assets["key"].isin(inside))
    return assembled(assets, wide.dependencies, wide.rules, lineage_of(wide))
