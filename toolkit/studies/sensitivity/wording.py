"""A sensitivity study in a planner's words."""

from typing import TYPE_CHECKING

import pandas as pd

from resilience_graph.model import Status
from resilience_graph.studies.result import headed
from resilience_graph.summary import PERCENT, Chart, Summary, Table
from resilience_graph.words import all_in_json, counted, labels, listed, over_stages

if TYPE_CHECKING:
    from resilience_graph.studies.sensitivity.study import Sensitivity

_OVERLOOKED_SHOWN = 10
_ROWS_SHOWN = 40
_CAUSES = {"delta": "δ", "ratings": "the guessed ratings"}
_HEADINGS = {
    "verdict": "Verdict",
    "critical_in": "Runs",
    "rank": "Rank",
    "best_rank": "Best",
    "worst_rank": "Worst",
    "depends_on": "Depends on",
}


def summarise(study: "Sensitivity") -> Summary:
    given, assets = study.parameters, study.assets
    overlooked = assets["verdict"] == "overlooked"
    shown = pd.concat([assets[~overlooked].head(_ROWS_SHOWN), assets[overlooked].head(_OVERLOOKED_SHOWN)])
    title = "Critical assets" + (f" ({len(shown)} of {len(assets):,}; {all_in_json()})" * (len(shown) < len(assets)))
    bars = pd.DataFrame({"Asset": labels(shown.head(20)), "Runs": shown["critical_in"].head(20).to_numpy()})
    ranked = f", or among the top {given['top']} single failures" if given["top"] else ""
    notes = (
        f"An asset is critical in a run if it is in the worst set of {given['k']}{ranked}. Robust: in every run. "
        "Artefact: as given, but not under most alternatives to one assumption. Sensitive: as given, and in some other "
        "runs. Overlooked: only in other runs.",
        "Each run changes one assumption, so changes that matter only together are not seen. Its loss is a part of all "
        f"service {over_stages(given['stages'], bool(given.get('settled')))}, by that run's own weights.",
        *study.notes,
    )
    return Summary(
        study._titled("Sensitivity of the critical assets"),
        (*[f"As given, the worst set leaves {study._harm}."] * bool(study._harm), *_sentences(study)),
        (Table(title, headed(shown, _HEADINGS)), _runs(study.runs)),
        (Chart("Runs in which each asset is critical", bars, "Runs", "bar"),),
        notes,
    )


def _sentences(study: "Sensitivity") -> tuple[str, ...]:
    assets, runs = study.assets, study.runs
    robust, artefacts, overlooked = (assets[assets["verdict"] == each] for each in ("robust", "artefact", "overlooked"))
    who = f": {listed(labels(robust), most=5)}" if len(robust) else ""
    sentences = [
        f"Of the {counted(len(assets) - len(overlooked), 'critical asset')}, {len(robust) or 'none'} "
        f"{'stay' if len(robust) > 1 else 'stays'} critical in all {counted(len(runs), 'run')}{who}."
    ]
    for assumption, owed in artefacts.groupby(artefacts["depends_on"].map(lambda names: names[0]), sort=False):
        cause = _CAUSES.get(str(assumption), f"the {assumption}")
        sentences.append(f"Critical mainly because of {cause}: {listed(labels(owed), most=5)}.")
    if len(overlooked):
        sentences.append(f"Other assumptions bring in {counted(len(overlooked), 'more asset')}.")
    held = _held(runs)
    sentences.append(
        f"In every run, the worst set as given loses at least {held.min():.0%} of what that run's own worst set does"
        + (f" (least with {runs['run'][held.idxmin()]})." if held.min() < 0.995 else ".")
    )
    if unproved := int((runs["status"] != Status.PROVED).sum()):
        sentences.append(f"In {counted(unproved, 'run')} the time limit came before the worst set was proved.")
    if study.interrupted:
        sentences.append("This is partial: it was interrupted before all the runs were made.")
    return tuple(sentences)


def _held(runs: pd.DataFrame) -> pd.Series:
    return (runs["given_set_loss"] / runs["loss"]).fillna(1)


def _runs(runs: pd.DataFrame) -> Table:
    given_set = set(runs["worst_set"].iloc[0])
    rows = {
        "Run": runs["run"],
        "Service lost": runs["loss"] / runs["full_service"],
        "Members kept": [len(given_set.intersection(members)) for members in runs["worst_set"]],
        "Given set reaches": _held(runs),
    }
    if runs["base_loss"].any() and runs["assumption"].isin(["demand", "ratings"]).any():
        rows["With nothing failed"] = runs["base_loss"] / runs["full_service"]
    formats = {"Service lost": PERCENT, "With nothing failed": PERCENT, "Given set reaches": ".0%"}
    return Table("The worst set in each run", pd.DataFrame(rows).head(_ROWS_SHOWN), formats)
