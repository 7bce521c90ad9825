"""What the report opens with: the finding in plain sentences, and the figures that sum it up."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from resilience_graph.cascade.explain import still_growing
from resilience_graph.model import DEGRADED_BELOW, Status
from resilience_graph.model.flows import amount
from resilience_graph.output.report.guesses import Checks
from resilience_graph.output.report.lay import LayWords, nouns
from resilience_graph.output.report.scenarios import ShownSet, Spread
from resilience_graph.output.report.scene import Scene
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.studies.analyze.wording import consequence, noun, together_sentence, when
from resilience_graph.summary import Chart
from resilience_graph.words import NOTHING, capitalised, counted, in_figures, in_words, listed, listed_in_full, percent

_NAMED_IN_A_SENTENCE = 5
_MOST_LINES = 5  # in one chart


@dataclass(frozen=True)
class Opening:
    headline: str
    sentences: list[str]
    caveats: list[str]
    figures: list[tuple[str, str]]  # a value, and the words that follow it
    doubt: str = ""  # what a survey found


def title(analysis: Analysis) -> str:
    return analysis._titled("The failures that would hurt most")


def finding(scene: Scene, worst: ShownSet | None, lay: LayWords, checks: Checks) -> Opening:
    """`worst` is the worst set of the largest k."""
    analysis = scene.analysis
    if worst is None:
        return Opening("The search was stopped before it found a set of failures.", [_top_asset(scene)], [], [])
    sentences = [_what_fails(worst), *_by_stage(scene, worst)]
    sentences += _hardest_hit(scene, worst.spread) if worst.spread else []
    sentences += filter(None, [together_sentence(analysis, worst.contingency)])
    caveats = [_certainty(worst)]
    if worst.contingency.guessed:
        caveats.append(f"It rests on {worst.guesses}, listed under “How far to trust it”.")
    if analysis.base_loss and analysis._has_flows and not analysis._assumptions.down:
        part = percent(analysis.base_loss / analysis.full_service)
        caveats.append(f"With nothing failed, {part} of service is lost already. Every figure includes that.")
    if still_growing(worst.contingency.service_by_stage) and not scene.settles:
        caveats.append("The loss is still growing fast at the last stage, so it may go further.")
    return Opening(_headline(scene, worst, lay), sentences, caveats, _figures(scene, worst), _doubt(checks))


def _figures(scene: Scene, worst: ShownSet) -> list[tuple[str, str]]:
    analysis, unserved = scene.analysis, worst.contingency.unserved
    over = (
        "once it has settled" if scene.settles else f"by stage {analysis.stages}" if scene.settled else when(analysis)
    )
    figures = [(_loss(worst), f"of service lost {over}")]
    figures += [(amount(short, scene.rules, name), f"of {in_words(name)} unserved") for name, short in unserved.items()]
    if worst.spread and not unserved:
        sites = (scene.assets["inside"] & (scene.assets["kind"] == "site")).sum()
        below = f"of {counted(sites, 'site' if scene.links else 'asset')} end below {DEGRADED_BELOW:.0%} service"
        figures.append((f"{worst.spread.degraded[-1]:,}", below))
    if worst.finding.status is Status.PROVED:
        figures.append(("Proved", "the worst case in this model"))
    else:
        figures.append(("Not proved", "a worse case may exist"))
    if analysis.dependency_count:
        part = analysis.inferred_count / analysis.dependency_count
        share = f"{part:.0%}" if part in (0, 1) else percent(part)
        figures.append((share, "of dependencies are inferred, not known"))
    return figures


def _loss(worst: ShownSet) -> str:
    """In the one measure of the page."""
    return percent(worst.contingency.loss / worst.scene.analysis.full_service)


def _by_stage(scene: Scene, worst: ShownSet) -> list[str]:
    """How the headline's figure comes from those on the map."""
    first, *later = worst.contingency.service_by_stage
    if scene.settled or not later or percent(first) == percent(later[-1]):
        return []
    return [
        f"The loss spreads in stages: {percent(first)} of service is left at the first, and {percent(later[-1])} at "
        f"the last. The loss of {_loss(worst)} is the average over them."
    ]


def _doubt(checks: Checks) -> str:
    if not checks.guesses:
        return ""
    most = percent(max(guess["change"] for guess in checks.guesses))
    words = f"One wrong guess in the data could move a worst set's loss by {most} of all service."
    if decisive := sum(guess["changes_worst_set"] for guess in checks.guesses):
        which = "One" if decisive == 1 else f"Any of {decisive} guesses"
        return f"{words} {which}, if wrong, would make another set the worst."
    return f"{words} None that was tried would make another set the worst."


def _headline(scene: Scene, worst: ShownSet, lay: LayWords) -> str:
    def named(texts: Sequence[str], most: int) -> str:
        return listed(lay.named(texts, scene.rules.classes), most)

    analysis, given, threat = scene.analysis, scene.analysis._assumptions, scene.analysis._threat
    size, failed = len(worst.contingency.chosen), len(worst.contingency.assets)
    if noun(analysis) == "group":
        cause = f"Losing {counted(size, 'group')} of nearby assets, {failed:,} in all,"
    elif noun(analysis) == "strike":
        cause = f"Losing everything within {threat.strike_km:g} km of {counted(size, 'point')}"
    elif given.for_ or threat.outside or "link" in scene.kinds.values():
        cause = f"Losing {counted(size, 'asset')}"
    else:
        cause = f"Losing {size:,} of the {counted(analysis.asset_count, 'asset')}"
    if given.down:
        cause = f"{cause.rstrip(',')}, with {named(given.down, len(given.down))} already down,"
    is_beside_the_point = given.for_ and not any(worst.contingency.people_without.values())  # others' demand
    if not is_beside_the_point and (outcome := consequence(analysis, worst.contingency)):
        return f"{cause} would leave {outcome}."
    whose = f"the service at {named(given.for_, 3)}" if given.for_ else "overall service"
    return f"{cause} would take {_loss(worst)} of {whose}."


def _what_fails(worst: ShownSet) -> str:
    """By class and area, which say more than names do: those are often codes. The map's list has the names."""
    scene = worst.scene
    rows = scene.rows(worst.contingency.assets)
    classes = Counter(scene.assets["class"].iloc[rows])
    areas = Counter(filter(None, map(scene.area_name, rows)))
    if len(rows) == 1:
        ends = scene.between(rows[0])
        return f"That asset is {scene.assets['label'].iat[rows[0]]}{f': {ends}' if ends else ''}."
    what = f"They are {listed_in_full(counted(count, *nouns(name)) for name, count in classes.most_common())}"
    where = listed((name for name, _ in areas.most_common()), _NAMED_IN_A_SENTENCE)
    return f"{what}, in {where}." if areas.total() == len(rows) else f"{what}."


def _hardest_hit(scene: Scene, spread: Spread) -> list[str]:
    sentences = []
    if len(classes := spread.by_class.iloc[-1]) > 1:
        tied = classes.index[classes <= classes.min() + NOTHING]
        name = capitalised(listed(nouns(scene.classes[row])[1] for row in tied))
        if len(tied) < len(classes):
            sentences.append(f"{name} suffer most, and keep {percent(classes.min())} of their service.")
    if len(areas := spread.by_area.iloc[-1]) > 1:
        names = scene.areas["name"].iloc[areas.index[areas <= areas.min() + NOTHING]].tolist()
        where = listed(names) if len(names) <= 3 else f"{', '.join(names[:3])} and other areas"
        sentences.append(f"Hit hardest are the assets in {where}, which keep {percent(areas.min())}.")
    return sentences


def _certainty(worst: ShownSet) -> str:
    found, analysis = worst.finding, worst.scene.analysis
    budget = analysis._threat.attack_budget
    rivals = (
        f"set that costs {in_figures(budget)} or less" if budget else f"choice of {counted(found.k, noun(analysis))}"
    )
    if found.status is Status.PROVED:
        return f"No other {rivals} loses more in this model. That is a worst case, not a forecast."
    if found.gap is None:
        return "This is the worst that was found. Nothing proves that there is no worse."
    return f"This is the worst that was found. No {rivals} can lose over {percent(found.gap)} more."


def _top_asset(scene: Scene) -> str:
    top = scene.rows(scene.analysis.ranking["key"].head(1))[0]
    return f"The asset whose failure alone loses most is {scene.assets['label'].iat[top]}."


def charts(scene: Scene) -> list[Chart]:
    """Of fractions of full service."""
    analysis = scene.analysis
    worst = {found.k: found.contingencies[0] for found in analysis.results if found.contingencies}
    if not worst:
        return []
    sizes = list(worst)[::-1]
    if len(sizes) > _MOST_LINES:
        sizes = [sizes[round(line * (len(sizes) - 1) / (_MOST_LINES - 1))] for line in range(_MOST_LINES)]
    lines = {counted(k, noun(analysis)): worst[k].service_by_stage for k in sizes}
    by_stage = pd.DataFrame({"Stage": range(1, analysis.stages + 1), **lines})
    losses = [each.loss / analysis.full_service for each in worst.values()]
    by_size = pd.DataFrame({f"{capitalised(noun(analysis))}s at once": list(worst), "Worst set": losses})
    stage_chart = Chart("Service left as the cascade spreads", by_stage, "Service left")
    lost = "Service lost in the end" if scene.settled else "Service lost, on average over the stages"
    size_chart = Chart("The worst loss for each size of set", by_size, lost, "bar")
    return [size_chart] * (len(worst) > 1) + [stage_chart] * (analysis.stages > 1)
