"""What the graph holds."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from resilience_graph.graph import links, stored
from resilience_graph.graph.browsing import how_to_log_in
from resilience_graph.graph.changes import aside_table, stale_inference, waiting_table
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.differences import among
from resilience_graph.graph.hand_edits import as_frame, edits_table, how_to_mend
from resilience_graph.graph.inspection import Inspection, strays
from resilience_graph.graph.records import list_analyses
from resilience_graph.graph.staleness import outdated
from resilience_graph.graph.surveyed import Surveyed
from resilience_graph.graph.weights import mixed_units
from resilience_graph.model import Rules, public
from resilience_graph.summary import Outcome, Summary, Table
from resilience_graph.words import command, counted

_SHOWN_ANALYSES = 10
_LINK_HEADINGS = {"service": "Service", "links": "Links", "guessed": "With a guess", "waiting": "Waiting"}


class GraphStatus(Outcome):
    """The graph's sources, classes, dependencies, links, groups and analyses, and the edits made to it by hand."""

    address: str
    browser: str | None
    format: int
    revision: int
    rules: str  # their name
    inference: str  # current, stale or none
    sources: pd.DataFrame  # source, assets, located, dependencies (stated rows), areas
    classes: pd.DataFrame  # class, assets, weight
    services: pd.DataFrame  # service, stated, inferred (edges)
    aside: pd.DataFrame  # stated rows that lack an end
    links: pd.DataFrame  # service, links, km (of those with a length), guessed and waiting (both count links)
    waiting: pd.DataFrame  # link, end (from or to) and asset, for each end that is not in the graph
    group_count: int
    group_km: float | None
    analyses: pd.DataFrame  # id, kind, created, region, stale; oldest first
    edits: pd.DataFrame  # kind, change, asset, supplier, service, property, was, now, effect, reason
    surveyed: Mapping[str, int]  # by source, the joins and ratings that a survey's sheet states
    _notes: tuple[str, ...]

    @property
    def asset_count(self) -> int:
        return int(self.sources["assets"].sum())

    @property
    def dependency_count(self) -> int:
        return int(self.services["stated"].sum() + self.services["inferred"].sum())

    @property
    def area_count(self) -> int:
        return int(self.sources["areas"].sum())

    def to_dict(self) -> dict[str, Any]:
        counts = {name: getattr(self, name) for name in ("asset_count", "dependency_count", "area_count")}
        return counts | super().to_dict()

    def _summary(self) -> Summary:
        title = f"The graph at {self.address}"
        if self.sources.empty and self.analyses.empty and self.edits.empty:
            return Summary(title, (f"It is empty. Start with {command('load', 'FILE')}, or see {command('demo')}.",))
        dependencies = counted(self.dependency_count, "dependency", "dependencies")
        sentences = [
            f"{counted(self.asset_count, 'asset')}, {dependencies} and {counted(self.area_count, 'area')}, "
            f"under the {self.rules} rules, at revision {self.revision}."
        ]
        if len(self.links):
            sentences.append(f"Of the assets, {counted(self.links['links'].sum(), 'is a link', 'are links')}.")
        if self.group_count:
            sentences.append(f"The assets form {counted(self.group_count, 'group')} of radius {self.group_km:g} km.")
        for source, count in self.surveyed.items():
            sentences.append(
                f"The source {source} states {counted(count, 'join or rating', 'joins or ratings')} of links."
            )
        if len(self.edits):
            sentences.append(self._of_edits())
        tables = [
            Table(heading, rows.rename(columns=str.capitalize))
            for heading, rows in (("Sources", self.sources), ("Classes", self.classes), ("Dependencies", self.services))
        ]
        by_service = self.links.dropna(axis="columns", how="all").rename(columns=_LINK_HEADINGS)
        tables += [Table("Links", by_service, {"km": ",.1f"}), aside_table(self.aside), waiting_table(self.waiting)]
        tables += [edits_table("Edits made by hand", self.edits), self._latest()]
        notes = [stale_inference()] if self.inference == "stale" else []
        return Summary(title, tuple(sentences), tuple(tables), notes=(*notes, *self._notes))

    def _of_edits(self) -> str:
        counts = self.edits["effect"].value_counts()
        words = f"It has {counted(len(self.edits), 'edit')} made by hand"
        if refused := counts.get("refused", 0):
            return f"{words}, and analyses refuse {refused:,}. {how_to_mend()}"
        return f"{words}, and analyses count {counts.get('counts', 0):,}. A command that undoes one saves it first."

    def _latest(self) -> Table:
        latest = self.analyses.tail(_SHOWN_ANALYSES)
        latest = latest.assign(created=latest["created"].dt.strftime("%Y-%m-%d %H:%M UTC"))
        cut = f": the latest {len(latest)} of {len(self.analyses):,}" if len(latest) < len(self.analyses) else ""
        return Table(f"Analyses{cut}", latest.rename(columns=str.capitalize))


@public()
def status(graph: Graph) -> GraphStatus:
    """Say what the graph holds, what in it is out of date, and what was edited by hand."""
    with graph._store.read() as tx:
        inspection, stated = Inspection.of_all(tx), stored.read_stated(tx)
        assets, edits = inspection.mended_assets, [*inspection.edits, *strays(tx)]
        analyses = list_analyses(graph)
        analyses["stale"] |= analyses["id"].isin(outdated(tx, edits, assets))
        notes = [mixed_units(assets), *([f"Browser: {graph.browser}", how_to_log_in(graph)] if graph.browser else [])]
        groups = tx.run("status/groups")[0]
        by_service, waiting = _links(assets, tx.rules)
        return GraphStatus(
            address=graph.address,
            browser=graph.browser,
            format=tx.meta["format"],
            revision=tx.revision,
            rules=tx.rules.name,
            inference=tx.meta.get("inference", "none"),
            sources=tx.table("status/sources"),
            classes=tx.table("status/classes"),
            services=_services(inspection.read_edges()),
            aside=stated[stored.waits(stated, assets["key"])].reset_index(drop=True),
            links=by_service,
            waiting=waiting,
            group_count=groups["count"],
            group_km=groups["km"],
            analyses=analyses,
            edits=as_frame(edits),
            surveyed={source: len(answers) for source, answers in Surveyed(tx).answers.items()},
            _notes=tuple(filter(None, notes)),
        )


def _services(edges: pd.DataFrame) -> pd.DataFrame:
    origins = pd.DataFrame({origin: edges["origin"] == origin for origin in ("stated", "inferred")})
    counts = origins.groupby(edges["service"], observed=True).sum().reset_index().astype({"service": "str"})
    return counts.sort_values("service", ignore_index=True)


def _links(assets: pd.DataFrame, rules: Rules) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Their totals by service, and the ends that they wait for."""
    if "from" not in assets:
        return pd.DataFrame(columns=["service", "links", "km", "guessed", "waiting"]), links.ends_of(pd.DataFrame())
    table = stored.with_columns(assets[assets["class"].isin(rules.link_classes)], ["length_km", "guessed"])
    waiting = links.split_ends(assets)[1]
    service = table["class"].map({name: kind.carries for name, kind in rules.classes.items()}).rename("service")
    totals = table.assign(waiting=among(table["key"], waiting["link"])).groupby(service)
    counts = {"links": totals.size(), "km": totals["length_km"].sum(min_count=1), "guessed": totals["guessed"].count()}
    return pd.DataFrame({**counts, "waiting": totals["waiting"].sum()}).reset_index(), waiting
