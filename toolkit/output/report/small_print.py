"""How far to trust the finding: its proofs, its assumptions, the data's weak points, and where it came from."""

from collections import defaultdict

import pandas as pd

from resilience_graph.case.supply import PEOPLE_OF_A_REGION
from resilience_graph.model.inference import Inference
from resilience_graph.output.report.lay import LayWords
from resilience_graph.output.report.scene import Scene
from resilience_graph.output.report.sections import measure
from resilience_graph.output.report.settings import STAGES, SectionSettings
from resilience_graph.studies.analyze.wording import when
from resilience_graph.summary import PERCENT, Summary, Table
from resilience_graph.words import capitalised, counted, in_words, listed, proof_in_words

_GUESSES = {"capacity": "its capacity", "join": "where it joins", "connection": "that it exists"}
_SERVED_FIRST = "The region is served first from the networks that it shares, so in a real shortage it may lose more."
_LIMITS_OF_FLOWS = (
    "Flows keep within capacities, but obey neither Kirchhoff's laws nor hydraulic ones, so a real network may serve "
    "less. The flow shown on a link is one way to serve the demand, and not a measurement.",
    "This is the state after redispatch, when an operator has rerouted supply and shed what matters least. A grid can "
    "collapse before that, through its protection or its frequency, from a failure that this model absorbs.",
)


def proofs(scene: Scene) -> Table:
    rows, whole = [], scene.analysis.full_service
    for found in scene.analysis.results:
        loss = found.contingencies[0].loss / whole if found.contingencies else None
        rows.append((found.k, proof_in_words(found.status), loss, found.bound and found.bound / whole))
    headings = ["Size", "Status", "Worst loss of service found", "No set loses over"]
    return Table(
        "Proof for each size of set", pd.DataFrame(rows, columns=headings), dict.fromkeys(headings[2:], PERCENT)
    )


def measure_of(scene: Scene) -> str:
    twice = " Weights are people, and one person without two services counts twice." if scene.unit == "people" else ""
    return measure(scene.analysis.stages, scene.settled) + twice


def limits(scene: Scene) -> list[str]:
    """What the analysis noted of its own case, and what flows leave out."""
    shared = [_SERVED_FIRST] * bool(scene.is_served_first)
    whom = [PEOPLE_OF_A_REGION] * bool(scene.unit == "people" and scene.analysis.region)
    return [*whom, *scene.analysis.notes, *shared, *(_LIMITS_OF_FLOWS if scene.analysis._has_flows else ())]


def assumptions(scene: Scene, settings: SectionSettings) -> list[tuple[str, str]]:
    analysis, facts = scene.analysis, dict(settings.facts)
    if scene.settled:
        state = (
            f"That takes {counted(analysis.stages, 'stage')}." if scene.settles else capitalised(when(analysis)) + "."
        )
        facts[STAGES] = f"{settings.shared[STAGES].value} {state} {settings.shared[STAGES].meaning}"
    everything = " ".join(filter(None, [f"{analysis.full_service:,.0f}", scene.loss_unit]))
    summed = "" if scene.settled else ", summed over all stages"
    facts["Loss"] = (
        f"{measure_of(scene)} As a plain number, it is each asset's weight times the service that it loses{summed}, "
        f"and losing everything would be {everything}."
    )
    return list(facts.items())


def classes(scene: Scene, lay: LayWords) -> Table:
    rows = []
    for name in (name for name, kind in scene.kinds.items() if kind != "junction"):
        rule = scene.rules.classes[name]
        weights = scene.assets["weight"][(scene.assets["class"] == name) & scene.assets["inside"]]
        needs = []
        for service in rule.needs:
            terms = ["essential"] * (service in rule.essential or service in scene.rules.network_services)
            terms += [f"{rule.backup_hours[service]:g} h of backup"] if rule.backup_hours.get(service) else []
            terms += [f"{counted(rule.backup[service], 'stage')} of backup"] if rule.backup.get(service) else []
            needs.append(in_words(service) + (f" ({', '.join(terms)})" if terms else ""))
        gives = f"carries {in_words(rule.carries)}" if rule.carries else in_words(rule.supplies)
        rows.append((capitalised(in_words(name)), len(weights), weights.mean(), gives, needs))
    weight = f"Mean weight, in {scene.unit}" if scene.unit else "Mean weight"
    table = pd.DataFrame(rows, columns=["Class", "Assets", weight, "Supplies", "Needs"])
    return Table(f"Classes under the {lay.text(scene.rules.name)} rules", table, {weight: ",.1f"})


def weak_points(scene: Scene, *, is_surveyed: bool) -> Summary:
    analysis = scene.analysis
    edges = counted(analysis.dependency_count, "dependency", "dependencies")
    if analysis.inferred_count:
        part = "all" if analysis.inferred_count == analysis.dependency_count else f"{analysis.inferred_count:,}"
        sentences = [
            f"Of the {edges}, {part} are inferred from class and distance, not taken from records. "
            "Ask the operators about the assets in the worst sets before acting on them."
        ]
    elif analysis.dependency_count:
        sentences = [f"None of the {edges} is inferred: the data states them all."]
    elif analysis._has_flows:
        sentences = ["There are no dependencies, so failures spread only through the networks."]
    else:
        sentences = ["There are no dependencies, so no failure spreads."]
    sentences += (guessed_links := _guesses(scene))
    if not is_surveyed and (analysis.inferred_count or guessed_links):
        sentences.append("This report has no survey of which of those guesses matter most. Its author can add one.")
    if scene.unplaced:
        sentences.append(f"{counted(scene.unplaced, 'asset has', 'assets have')} no position.")
    if scene.case is None:
        return Summary("", tuple(sentences), (_guessed(scene),))

    found = Inference._of(scene.case.network)
    if len(found.unmet):
        lacking = counted(found.unmet["asset"].nunique(), "asset has", "assets have")
        sentences.append(f"{lacking} no supplier of a needed service, so the model cannot see that service fail.")
    else:
        sentences.append("Every asset has a supplier of each service that it needs.")
    if len(found.longest):
        km = found.longest["distance_km"].max()
        sentences.append(
            f"The longest inferred {'dependency' if scene.links else 'link'} is {km:,.1f} km. "
            f"A long {'one' if scene.links else 'link'} often means that a nearer supplier is missing from the data."
        )
    return Summary("", tuple(sentences), (_guessed(scene), _unmet(scene, found.unmet), _longest(scene, found.longest)))


def _guesses(scene: Scene) -> list[str]:
    if not (links := scene.links):
        return []
    kinds = {
        "capacity": ("has a guessed capacity", "have guessed capacities"),
        "join": ("was joined to what lies near it", "were joined to what lies near them"),
        "connection": ("is a guessed connection that no map shows", "are guessed connections that no map shows"),
    }
    parts = [counted(count, *words) for what, words in kinds.items() if (count := len(links.guessed(what)))]
    return [f"Of the {counted(len(links), 'link')}, {listed(parts)}."] if parts else []


def _guessed(scene: Scene) -> Table:
    words: dict[str, str] = {}
    sizes: dict[str, list[int]] = defaultdict(list)
    for found in scene.analysis.results:
        for key, guessed in (pair for each in found.contingencies for pair in each.guessed.items()):
            words[key] = guessed
            sizes[key] += [found.k] * (found.k not in sizes[key])
    labels = scene.assets.set_index("key")["label"]
    rows = [
        (labels.get(key, key), [_GUESSES.get(each, each) for each in words[key].split()], sizes[key]) for key in words
    ]
    headings = ["Link", "What is a guess", "For sets of"]
    return Table("Guesses on which the worst sets rest", pd.DataFrame(rows, columns=headings))


def _unmet(scene: Scene, unmet: pd.DataFrame) -> Table:
    rows = [
        (capitalised(in_words(kind)), in_words(service), len(keys), listed(_labels(scene, keys), most=3))
        for (kind, service), keys in unmet.groupby(["class", "service"])["asset"]
    ]
    return Table("Needs that nothing meets", pd.DataFrame(rows, columns=["Class", "Lacks", "Assets", "Which"]))


def _longest(scene: Scene, links: pd.DataFrame) -> Table:
    ends = {end.title(): _labels(scene, links[end]) for end in ("asset", "supplier")}
    rest = {"Service": links["service"].map(in_words), "Share": links["share"], "km": links["distance_km"]}
    title = f"The longest inferred {'dependencies' if scene.links else 'links'}"
    return Table(title, pd.DataFrame({**ends, **rest}), {"Share": PERCENT, "km": ",.1f"})


def _labels(scene: Scene, keys: pd.Series) -> list[str]:
    return scene.assets["label"].iloc[scene.rows(keys)].tolist()


def provenance(scene: Scene) -> list[tuple[str, str]]:
    record = scene.analysis._provenance
    return [
        ("Reference", f"{record.id}, made on {record.created:%Y-%m-%d at %H:%M} UTC"),
        ("Model", "After Li, Kim, Leyffer, Menickelly, Lewis and Bergerson, arXiv 2407.16796"),
    ]
