"""Why the top assets matter: who relies on each, for what, and with no other supplier."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from resilience_graph.case import Case
from resilience_graph.case.supply import CUT_OFF
from resilience_graph.loaders.networks.measures import parts_of
from resilience_graph.model import Flows, Indices, edges_of
from resilience_graph.model.flows import amount
from resilience_graph.output.report.lay import nouns
from resilience_graph.output.report.scenarios import ShownSet
from resilience_graph.output.report.scene import Scene
from resilience_graph.studies.what_if.causes import Causes
from resilience_graph.words import NOTHING, counted, in_words, listed, percent, service_name

_MOST_EXPLAINED = 6
_MOST_CLASSES = 3
_MOST_SERVICES = 2  # a group or a strike may supply them all
_LINKS_OF_A_HUB = 4


@dataclass(frozen=True)
class Reason:
    label: str
    keys: list[str]  # of the asset, or of all in a group or a strike
    sentences: list[str]
    is_in_the_set: bool = True


def reasons(scene: Scene, worst: ShownSet | None, scenarios: list[ShownSet]) -> list[Reason]:
    """For the headline's failures, the gravest first; then for the worst single failure, if it is not among them."""
    if worst is None or (case := scene.case) is None:
        return []
    found = _of_set(scene, case, worst)
    first = next((each for each in scenarios if len(each.contingency.chosen) == 1), None)
    if first and first.contingency.chosen[0] not in worst.contingency.chosen:
        (single,) = _of_set(scene, case, first)
        found.append(Reason(single.label, single.keys, single.sentences, is_in_the_set=False))
    return found


def _of_set(scene: Scene, case: Case, shown: ShownSet) -> list[Reason]:
    failed = np.sort(scene.rows(shown.contingency.assets))
    causes = shown.supply and Causes(case, failed, supply=shown.supply)
    found = []
    for failure in sorted(shown.failures, key=lambda each: -(each.loss or 0))[:_MOST_EXPLAINED]:
        rows = np.array([failure.asset] if scene.groups is None else scene.groups["members"].iloc[failure.group])
        keys = scene.assets["key"].iloc[rows].tolist()
        sentences = [*_own_part(scene, case, rows), *_gateway(scene, case, rows, failed)]
        sentences += _shortages(scene, causes, rows, is_alone=len(shown.failures) == 1) if causes else []
        sentences += _reliance(scene, case, rows, failed)
        sentences = sentences or ["Nothing relies on it: it matters for its own service."]
        sentences.append(_alone(scene, failure.loss or 0, is_estimate=keys[0] in scene.analysis.estimated))
        found.append(Reason(failure.label, keys, sentences))
    return found


def _own_part(scene: Scene, case: Case, rows: Indices) -> Iterator[str]:
    if len(rows) > 1:
        yield f"It holds {_by_class(scene, rows)}."
        return
    asset, rules = scene.assets.iloc[rows[0]], scene.rules
    rule, has_capacity = rules.classes[asset["class"]], asset["capacity"] > 0
    if rule.carries:
        most = f"up to {amount(asset['capacity'], rules, rule.carries)} of " if has_capacity else ""
        yield f"It carries {most}{in_words(rule.carries)}."
    elif rule.supplies in rules.network_services:
        sources = scene.assets["class"].map(
            {name: each.supplies == rule.supplies for name, each in rules.classes.items()}
        )
        capacities = scene.assets["capacity"][sources & (scene.assets["kind"] == "site")]
        is_known = has_capacity and capacities.notna().all()
        part = f", {percent(asset['capacity'] / capacities.sum(), rough=True)} of all there is" if is_known else ""
        most = f"up to {amount(asset['capacity'], rules, rule.supplies)} of " if has_capacity else ""
        yield f"It supplies {most}{in_words(rule.supplies)}{part}."
    if flows := case.system.flows:
        at_it = (flows.link >= 0) & ((flows.node[flows.tail] == rows[0]) | (flows.node[flows.head] == rows[0]))
        if at_it.sum() >= _LINKS_OF_A_HUB:
            yield f"It is a hub, where {at_it.sum():,} links meet."
    if scene.unit == "people" and (people := round(case.system.weights[rows[0]])):
        yield f"It brings {service_name(rule.supplies)} to {counted(people, 'person', 'people')} directly."


def _reliance(scene: Scene, case: Case, rows: Indices, failed: Indices) -> Iterator[str]:
    """Of an extract's outside assets only some are here, so they are told of only if none inside relies on these."""
    system, dependant = case.system, edges_of(case.network).dependant
    relied_on = np.isin(system.supplier, rows) & ~np.isin(dependant, rows) & (system.share > 0)
    is_inside = scene.assets["inside"].to_numpy()[dependant]
    where = " in the region" if scene.analysis.region else ""
    if (relied_on & is_inside).any():
        relied_on &= is_inside
    else:
        where = " outside the region, on which it draws,"
    for code, _ in Counter(system.service[relied_on].tolist()).most_common(_MOST_SERVICES):
        own = relied_on & (system.service == code)
        users = np.unique(dependant[own])
        supplies = (system.service == code) & (system.share > 0)
        sole, left_without = (
            np.setdiff1d(users, dependant[supplies & ~np.isin(system.supplier, lost)]) for lost in (rows, failed)
        )
        given, needed = (np.bincount(dependant[edges], system.share[edges])[users] for edges in (own, supplies))
        service = service_name(list(scene.rules.services)[code])
        if len(sole) < len(users):
            part = percent(float((given / needed).mean()), rough=True)
            service = f"{part} of {'its' if len(users) == 1 else 'their'} {service}{', on average' * (len(users) > 1)}"
        yield f"{_by_class(scene, users)}{where} {'relies' if len(users) == 1 else 'rely'} on it for {service}."
        if len(sole) or len(left_without):
            yield _with_no_other(scene, users, sole if len(sole) else left_without, is_alone=bool(len(sole)))
        if lasting := len(np.unique(dependant[own & (system.backup >= system.stages)])):
            yield f"Backup carries {_some(lasting, len(users)).lower()} through."


def _with_no_other(scene: Scene, users: Indices, sole: Indices, *, is_alone: bool) -> str:
    weightiest = scene.assets["label"].iat[sole[scene.assets["weight"].to_numpy()[sole].argmax()]]
    lack = "no other supplier" if is_alone else "no supplier left once the others fail too"
    if len(sole) == 1:
        return f"{weightiest} has {lack}."
    return f"{_some(len(sole), len(users))} have {lack}, such as {weightiest}."


def _some(count: int, of: int) -> str:
    return f"{count:,} of them" if count < of else {1: "That", 2: "Both"}.get(count, "All of them")


def _gateway(scene: Scene, case: Case, rows: Indices, failed: Indices) -> Iterator[str]:
    """The sources that these alone tie to their network, or do once the other failures have come."""
    if (flows := case.system.flows) is None:
        return
    alone = _stranded(flows, rows)
    last = np.setdiff1d(_stranded(flows, failed), _stranded(flows, np.setdiff1d(failed, rows)))
    is_alone = flows.supply[alone].sum() >= flows.supply[last].sum()
    nodes = alone if is_alone else last
    for code in np.unique(flows.service[nodes]):
        own = scene.assets.iloc[flows.node[nodes[flows.service[nodes] == code]]]
        own = own.sort_values("capacity", ascending=False, kind="stable")
        who = own["label"].iat[0] + f" and {counted(len(own) - 1, 'other source')}" * (len(own) > 1)
        if own["capacity"].notna().all():
            size = amount(own["capacity"].sum(), scene.rules, list(scene.rules.services)[code])
            who += f", with {size}{' in all' * (len(own) > 1)},"
        yield f"{'Only' if is_alone else 'With the others gone, only'} through it can {who} reach the wider network."


def _stranded(flows: Flows, failed: Indices) -> Indices:
    """The nodes of sources that failures part from most of the demand, and leave with supply to spare."""
    is_out, count = np.isin(flows.node, failed), len(flows.node)
    is_cut = np.isin(flows.link, failed) | is_out[flows.tail] | is_out[flows.head]
    before, after = parts_of(count, flows.tail, flows.head), parts_of(count, flows.tail[~is_cut], flows.head[~is_cut])
    supply, demand = (np.bincount(after, amounts * ~is_out) for amounts in (flows.supply, flows.demand))
    most = np.zeros(count)
    np.maximum.at(most, before, demand[after])
    return np.flatnonzero((flows.supply > 0) & ~is_out & (demand[after] < most[before]) & (supply > demand)[after])


def _shortages(scene: Scene, causes: Causes, rows: Indices, *, is_alone: bool) -> Iterator[str]:
    """Those of the networks for which these are to blame."""
    pockets = [each for each in causes.supply.shortfalls if np.isin(causes.culprits(each), rows).any()]
    for service in dict.fromkeys(each.service for each in pockets):
        cut_off, short = (
            [row for each in pockets if (each.service, each.cause == CUT_OFF) == kind for row in each.consumers]
            for kind in ((service, True), (service, False))
        )
        name, fates = in_words(service), []
        if cut_off:
            people = round(causes.case.system.weights[cut_off].sum()) if scene.unit == "people" else 0
            serving = f", serving {counted(people, 'person', 'people')}," if people else ""
            fates.append(f"cuts {_by_class(scene, np.array(cut_off))}{serving} off from {name}")
        if short:
            fates.append(f"leaves {_by_class(scene, np.array(short))} short of {'it' if cut_off else name}")
        yield f"{'Its loss' if is_alone else 'With the others, its loss'} {', and '.join(fates)}."


def _alone(scene: Scene, part: float, *, is_estimate: bool) -> str:
    base = (scene.analysis.base_loss or 0) / scene.analysis.full_service
    if part - base <= NOTHING:
        return f"Failing alone, it would take nothing{' more' * (base > 0)}."
    return f"Failing alone, it would take {'at most ' * is_estimate}{percent(part)} of service."


def _by_class(scene: Scene, rows: Indices) -> str:
    """'9 cell towers, 4 pharmacies and 3 other assets'."""
    classes = Counter(scene.assets["class"].iloc[rows]).most_common()
    named = classes if len(classes) <= _MOST_CLASSES + 1 else classes[:_MOST_CLASSES]
    others = sum(count for _, count in classes[len(named) :])
    return listed(
        [*(counted(count, *nouns(name)) for name, count in named), *[f"{others:,} other assets"] * (others > 0)]
    )
