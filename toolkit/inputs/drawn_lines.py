"""Tying drawn lines to the known assets, by where they run; and saying what came of it."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.inputs.joining import Joining, assets_first, junction_classes, member_classes, passive_classes
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.networks.columns import ENDS
from resilience_graph.loaders.networks.cutting import Distances
from resilience_graph.loaders.networks.drawn import Ground, joined
from resilience_graph.loaders.networks.links import LinkRows
from resilience_graph.loaders.networks.measures import POSITION, in_space
from resilience_graph.model import Rules
from resilience_graph.model.rules import carried_by_class
from resilience_graph.words import command, counted, in_words, listed, option, spaced, suggest


def by_shapes(rows: LinkRows, known: pd.DataFrame | None, rules: Rules, options: Mapping[str, Any]) -> Joining:
    """Join drawn lines to the sites of their service, and infer connections for the sites left over."""
    if known is None:
        rows.sheet.notices.append(f"Nothing is joined without the sites. Name their files with {option('assets')}.")
        return Joining(rows.table.iloc[:0])
    distances = Distances(**{each.name: options[each.name] for each in fields(Distances) if each.name in options})
    carried = rows.table["class"].map(carried_by_class(rules))
    result, tables, ids = Joining(rows.table.iloc[:0]), [], rows.table["id"].to_numpy()
    for service in sorted(carried[rows.kept].unique()):
        chosen = np.flatnonzero(rows.kept & (carried == service))
        ground = _ground(known, rules, service, rows.table["class"].iloc[chosen].mode()[0], options.get("join", ()))
        found = joined(rows, chosen, ground, distances)
        tables.append(found.table)
        dangling = found.dangling.assign(id=ids[found.dangling["row"]])[["id", "latitude", "longitude"]].round(6)
        result.dangling_ends += dangling.to_dict("records")  # type: ignore[arg-type]
        result.unused_lines += sorted(ids[found.unused])
        result.sentences += _what_was_joined(found.table, found.drawn_km, ground.nodes, service, distances)
        rows.sheet.notices += _passed_over(known, rules, ground.nodes, found.table, dangling, distances.site_m)
    if ends := [f"{end['id']} at {end['latitude']:.5f}, {end['longitude']:.5f}" for end in result.dangling_ends]:
        result.sentences.append(
            f"Dropped the line up to {counted(len(ends), 'dangling end')}, where nothing is within reach: "
            f"{'; '.join(ends[:3])}{f' and {len(ends) - 3:,} more' if len(ends) > 3 else ''}."
        )
    if unused := result.unused_lines:
        result.sentences.append(
            f"Left out {counted(len(unused), 'line')} that lie within one site or lead to none: {listed(unused, 3)}."
        )
    result.table = pd.concat(tables, ignore_index=True)
    return result


def _ground(known: pd.DataFrame, rules: Rules, service: str, line_class: str, also: Sequence[str]) -> Ground:
    for name in also:
        if name not in rules.classes or name in rules.link_classes:
            sites = set(rules.classes) - set(rules.link_classes)
            raise LoadError(f"lines cannot join the class {name!r}. {suggest(name, sites)}")
    carriers = [name for name in rules.link_classes if rules.classes[name].carries == service]
    every_link = known[known["class"].isin(rules.link_classes)].reindex(
        columns=[*ENDS, "class", "source", "capacity", "shape"]
    )
    links, others = (every_link[every_link["class"].isin(carriers) == own] for own in (True, False))
    is_member, is_junction = (
        known["class"].isin(names) for names in (member_classes(rules, service), junction_classes(rules))
    )
    is_end, is_anothers = (known["key"].isin(table[list(ENDS)].to_numpy().ravel()) for table in (links, others))
    # Junctions that came of drawn lines may go when those are read again, so nothing else is tied to them.
    is_made = is_junction & known["id"].str.startswith("junction/")
    is_site = (is_member | known["class"].isin(also) | is_end | (is_junction & ~is_anothers)) & ~is_made
    kept = known[is_site | is_end]
    kinds = [rules.classes[name] for name in kept["class"]]
    nodes = kept[["key", "class", *POSITION, "capacity"]].assign(
        label=kept["name"].replace("", np.nan).fillna(kept["class"].map(in_words) + " " + kept["id"]),
        is_site=is_site,
        is_linked=is_end,
        is_source=np.array([kind.supplies == service for kind in kinds], bool),
        is_consumer=np.array([service in kind.needs for kind in kinds], bool),
    )
    if (nodes["is_site"] & nodes["latitude"].notna()).sum() < 2:
        raise LoadError(
            f"its lines have no sites to join: they need two or more of {listed(member_classes(rules, service))}, "
            f"with positions. {assets_first()}"
        )
    ends = np.column_stack([pd.Index(nodes["key"]).get_indexer(links[end].astype("str")) for end in ENDS])
    whole = (ends >= 0).all(axis=1)
    junction = next(iter(junction_classes(rules)), None)
    connection = next((name for name in carriers if not rules.classes[name].can_fail), line_class)
    ratings = links["capacity"].to_numpy(float)[whole]
    return Ground(spaced(service), nodes.reset_index(drop=True), ends[whole], ratings, junction, connection)


def _what_was_joined(
    table: pd.DataFrame, drawn_km: float, nodes: pd.DataFrame, service: str, distances: Distances
) -> list[str]:
    is_inferred = table["guessed"] == "connection"
    links, inferred = table[table["from"].notna() & ~is_inferred], table[is_inferred]
    sites = nodes[nodes["is_site"]]
    reached = sites["key"].isin(links[list(ENDS)].to_numpy().ravel())
    sentences = [
        f"The lines join {reached.sum():,} of the {counted(len(sites), 'site')} of {spaced(service)}, by "
        f"{counted(len(links), 'link')} and {counted(table['from'].isna().sum(), 'junction')}: "
        f"{links['length_km'].sum():,.0f} km of the {drawn_km:,.0f} km drawn. An end joins a site within "
        f"{distances.site_m:g} m or another line within {distances.touch_m:g} m, and a line joins a site that it "
        f"passes within {distances.pass_m:g} m."
    ]
    if len(inferred):
        longest = inferred.loc[inferred["length_km"].idxmax()]
        sources = inferred["from"].isin(nodes["key"][nodes["is_source"]]).sum()
        sentences.append(
            f"Inferred {counted(len(inferred), 'connection')} to the nearest joined site, {sources:,} of them for "
            f"sources. Each is a {inferred['class'].iloc[0]} with no limit; the longest, from {longest['from']}, is "
            f"{longest['length_km']:,.1f} km."
        )
    apart = sites[(sites["is_source"] | sites["is_consumer"]) & ~sites["is_linked"]]["key"]
    if len(apart := apart[~apart.isin(table[list(ENDS)].to_numpy().ravel())]):
        sentences.append(
            f"Left {counted(len(apart), 'site')} apart, with no position or no joined site within "
            f"{distances.connect_km:g} km ({option('connect_km')}): {listed(apart, 5)}."
        )
    return sentences


def _passed_over(
    known: pd.DataFrame, rules: Rules, nodes: pd.DataFrame, table: pd.DataFrame, dangling: pd.DataFrame, site_m: float
) -> list[str]:
    """Notices of tanks and the like at dangling ends, and of earlier connections that these lines make needless."""
    from scipy.spatial import KDTree

    notices = []
    others = known[known["class"].isin(passive_classes(rules)) & ~known["key"].isin(nodes["key"])].dropna(
        subset="latitude"
    )
    others = others[~others["class"].isin(junction_classes(rules))]
    km, _ = KDTree(in_space(dangling[POSITION].to_numpy(float))).query(in_space(others[POSITION].to_numpy(float)))
    for name, near in others[1000 * km <= site_m].groupby("class"):
        notices.append(
            f"Lines end beside {listed(near['key'], 3)}. To join such sites, give {option('join', str(name))}."
        )
    earlier = known.reindex(columns=["source", "from", "guessed"]).query("guessed == 'connection'")
    for source, needless in earlier[earlier["from"].isin(table[list(ENDS)].to_numpy().ravel())].groupby("source"):
        notices.append(
            f"These lines reach {counted(len(needless), 'site')} to which the source {source} gave inferred "
            f"connections, which would hide their failures. Run {command('load-network')} on that source with "
            f"{option('connect_km', '0')} and {option('replace', True)}, and then on this one."
        )
    return notices
