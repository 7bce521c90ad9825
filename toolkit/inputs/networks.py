"""Reading a network: a table of links, a layer of drawn lines, or a model file that brings its own assets."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from resilience_graph.errors import ResilienceError, about, log, log_notices
from resilience_graph.inputs.assets import AssetReading
from resilience_graph.inputs.ends import AssetFinder
from resilience_graph.inputs.joining import (
    Joining,
    by_named_ends,
    junction_classes,
    member_classes,
)
from resilience_graph.inputs.options import NETWORKS, NetworkOptions, checked_options
from resilience_graph.inputs.reading import open_sheet, write_rejects
from resilience_graph.inputs.soundness import Soundness, soundness
from resilience_graph.loaders import headers, identity
from resilience_graph.loaders.assets import STANDARD_COLUMNS, Assets
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.networks.columns import ENDS, ROLES, ends_of, holds_lines
from resilience_graph.loaders.networks.links import LinkClasses, LinkRows, link_rows
from resilience_graph.loaders.networks.models import model_kind, read_model
from resilience_graph.loaders.rows import refuse_if_unusable
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.model import Rules, public
from resilience_graph.model.names import UNKNOWN
from resilience_graph.model.rules import carried_by_class
from resilience_graph.model.tables import EXTRA_COLUMNS, standard_assets
from resilience_graph.summary import Summary, Table, plain
from resilience_graph.words import counted, listed, option

_SHOWN_LINKS = 3
_HEADINGS = {name: name.capitalize() for name in ("id", *ENDS, "capacity", "unit", "guessed")} | {"length_km": "km"}
_FOR_DRAWN_LINES = ("site_m", "pass_m", "touch_m", "connect_km", "join")
_FOR_MODELS = ("source", "crs", "encoding", "strict", "rejects")


class NetworkReading(AssetReading):
    """A file's links, and the other assets that come with them, in `table`; with what was joined and guessed."""

    _joining: Joining
    _known: pd.DataFrame | None  # None where the ends could not be tested
    _rules: Rules

    @cached_property
    def _soundness(self) -> Soundness:
        return soundness(self._known, self.table, self._rules)

    @property
    def findings(self) -> tuple[str, ...]:
        """With nothing failed: islands with no source, guessed capacities that had to be raised, and any shortage."""
        return tuple(self._soundness.notes)

    def log(self, *, findings: bool = True) -> None:
        """Log what was joined and guessed, the rows that were set aside, and the findings.

        Parameters
        ----------
        findings : bool, default True
            False leaves those out, where more of the network is still to come.
        """
        log_notices(self.path, self._joining.sentences)
        super().log()
        log_notices(self.path, self.findings if findings else ())

    def _links(self) -> pd.DataFrame:
        links = self.table[self.table["class"].isin(self._rules.link_classes)]
        return links.reindex(columns=["id", "name", *ENDS, "capacity", "length_km", "guessed", "class"])

    def to_dict(self) -> dict[str, Any]:
        links, found = self._links(), self._soundness
        details = {
            "kind": "network",
            "asset_count": len(self.table),
            "link_count": len(links),
            "length_km": links["length_km"].sum(min_count=1),
            "guessed": links["guessed"].dropna().astype("str").str.split().explode().value_counts().to_dict(),
            "joined": self._joining.sentences,
            "unknown_nodes": self._joining.unknown_nodes,
            "dangling_ends": self._joining.dangling_ends,
            "unused_lines": self._joining.unused_lines,
            "islands": found.islands,
            "raised": found.raised,
            "shortage": found.shortage,
            "findings": found.notes,
        }
        return super().to_dict() | plain(details)

    def _summary(self) -> Summary:
        links = self._links()
        others = f" and {counted(len(self.table) - len(links), 'other asset')}" * (len(self.table) > len(links))
        sentences = [f"{counted(len(links), 'link')}{others} {self._whence()}"] if len(self.table) else []
        sentences += [*self._extent(), *self._joining.sentences, *self.findings]
        units = {
            name: self._rules.services[kind.carries].unit for name, kind in self._rules.classes.items() if kind.carries
        }
        first = links.head(_SHOWN_LINKS).assign(unit=links["class"].map(units).where(links["capacity"].notna()))
        first = first[list(_HEADINGS)].dropna(axis="columns", how="all")
        examples = Table("The first links", first.rename(columns=_HEADINGS))
        return self._summary_with(sentences, [self._classes(), examples])


def network_rules(rules: Rules | str | Path | None) -> Rules:
    """The rules that are named, or else the shipped ones that have networks."""
    if rules is None:
        log.warning(
            "Using the lifelines rules, since a network needs rules with links. Name others with %s.", option("rules")
        )
    return Rules.load("lifelines" if rules is None else rules)


def network_reading(
    path: str | Path, assets: pd.DataFrame | None, sheet: Sheet | None = None, /, *, rules: Rules, **options: Any
) -> NetworkReading:
    """Read a network and join it to `assets`, without logging anything. With None for those, no end is tested."""
    path, given = Path(path), checked_options(options, NETWORKS)
    if not rules.link_classes:
        raise ResilienceError(
            f"{path}: no class of the {rules.name} rules carries a service, so they have no links. Give "
            f"{option('rules', 'lifelines')}, or rules of your own with a network service."
        )
    if assets is not None and "key" not in assets:
        assets = standard_assets(assets, rules)
    if sheet is None and model_kind(path):
        with about(path):
            found = _model_assets(path, rules, given)
        known = None if assets is None else assets[assets["source"] != found.source]
        joining = Joining(found.table)
    else:
        sheet = open_sheet(path, given, links=True) if sheet is None else sheet
        with about(path):
            found, joining, known = _links(sheet, path, assets, rules, given)
    rejects_file = write_rejects(found.rejects, path, given)
    return NetworkReading(
        **vars(found), path=path, rejects_file=rejects_file, _joining=joining, _known=known, _rules=rules
    )


def _model_assets(path: Path, rules: Rules, options: Mapping[str, Any]) -> Assets:
    if unused := [option(name) for name, value in options.items() if name not in _FOR_MODELS and value not in ({}, [])]:
        raise LoadError(f"it is a {model_kind(path)} model, which says what each part is. Leave out {listed(unused)}.")
    source = identity.source_name(path.resolve() if path.is_dir() else path, options.get("source"))
    model = read_model(path, source, crs=options.get("crs"), encoding=options.get("encoding"))
    if missing := sorted(set(model.table["class"]) - set(rules.classes)):
        raise LoadError(
            f"the {rules.name} rules lack {listed(missing)}, which this {model.kind} model holds. Give "
            f'{option("rules", "lifelines")}, or rules with base = "lifelines".'
        )
    return Assets(
        table=_in_standard_order(model.table),
        source=source,
        source_named=options.get("source") is not None,
        format=model.kind,
        columns={},
        notices=tuple(model.notices),
        rejects=pd.DataFrame(columns=["line", "reason"]),
        unit="row",
        loaded=len(model.table),
        merged=0,
        excluded=0,
        crs=options.get("crs") or "WGS 84",
        unknown_classes={},
        set_aside_keys=frozenset(),
        set_aside_unknown=0,
        weights_filled=(),
    )


def _links(
    sheet: Sheet, path: Path, assets: pd.DataFrame | None, rules: Rules, options: Mapping[str, Any]
) -> tuple[Assets, Joining, pd.DataFrame | None]:
    if not len(sheet):
        raise LoadError("it has no rows of data. Export it again.")
    named = headers.named_columns(sheet, options.get("columns"), ROLES)
    ends = _end_columns(sheet, named, assets, options)
    rows = link_rows(sheet, path, named | ends, _link_classes(rules, assets), options)
    known = None if assets is None else _without_earlier_edition(assets, rows, rules)
    if ends:
        joining = by_named_ends(rows, known, rules)
    else:
        from resilience_graph.inputs.drawn_lines import by_shapes  # which needs shapely

        joining = by_shapes(rows, known, rules, options)
    refuse_if_unusable(rows.sheet, options.get("strict", False))
    joining.sentences += _ratings(rows, joining.table, rules)
    found = rows.account(_in_standard_order(joining.table), options)
    if ends and known is not None:  # replacing the source must spare those of its nodes that another file gave
        spared = known["key"][known["source"].isin(found.table["source"].unique())]
        found = replace(found, set_aside_keys=found.set_aside_keys | set(spared))
    return found, joining, known


def _end_columns(
    sheet: Sheet, named: dict[str, str], assets: pd.DataFrame | None, options: Mapping[str, Any]
) -> dict[str, str]:
    """Nothing, if the lines are to be joined by their shapes."""
    ends, is_drawn = ends_of(sheet, named), "geometry" in named or holds_lines(sheet, 0)
    for_shapes = [option(name) for name in _FOR_DRAWN_LINES if options.get(name) not in (None, [])]
    for_ends = not named.keys().isdisjoint(ENDS) or options.get("asset_source")
    if not ends and (for_ends or not is_drawn):
        raise LoadError(
            f"no columns name the two ends of each link{'' if is_drawn else ', and it holds no drawn lines'}. Name "
            f"them with {option('columns', 'from=…', 'to=…')} {sheet.column_list()}"
        )
    if ends and is_drawn and not for_ends and (for_shapes or not _names_assets(sheet, ends["from"], assets)):
        sheet.notices.append(
            f"The lines are joined by their shapes, and not by {listed(map(repr, ends.values()))}. If those name "
            f"assets, give {option('columns', *(f'{end}={header}' for end, header in ends.items()))}."
        )
        return {}
    if ends and for_shapes:
        sheet.notices.append(f"Its rows name their ends, so it has no use for {listed(for_shapes)}.")
    return ends


def _names_assets(sheet: Sheet, header: str, assets: pd.DataFrame | None) -> bool:
    """In a layer of lines, a column called from may hold towns or towers instead."""
    cells = sheet.columns[header]
    lists_nodes = sheet.find("class") and not cells.all()
    if lists_nodes or assets is None or assets.empty:
        return bool(cells.any())
    return 2 * (AssetFinder(assets).find(pd.Series(cells, dtype="str")) != UNKNOWN).sum() > len(cells)


def _link_classes(rules: Rules, assets: pd.DataFrame | None) -> LinkClasses:
    carried = carried_by_class(rules)
    plain_links = [name for name in carried if rules.classes[name].can_fail and not rules.classes[name].needs]
    likely = plain_links or list(carried)
    if len(likely) > 1 and assets is not None:
        likely = [name for name in likely if assets["class"].isin(member_classes(rules, carried[name])).any()]
    in_megawatts = [name for name, service in carried.items() if rules.services[service].unit in (None, "MW")]
    return LinkClasses(list(rules.classes), list(carried), in_megawatts, likely[0] if len(likely) == 1 else None)


def _without_earlier_edition(assets: pd.DataFrame, rows: LinkRows, rules: Rules) -> pd.DataFrame:
    """What the file left when it was last loaded has no say now. A table of links alone left no nodes."""
    own = assets["source"].isin(rows.table["source"].unique())
    if "from" in rows.columns and rows.is_link.all():
        own &= assets["class"].isin(rules.link_classes)
    elif rows.is_link.all():
        sites = assets[own & ~assets["class"].isin([*rules.link_classes, *junction_classes(rules)])]
        for source, key in sites[["source", "key"]].head(1).to_numpy():
            raise LoadError(
                f"the source {source} already names sites, such as {key}. Give the lines a source of their own, "
                f"with {option('source')}."
            )
    return assets[~own].reset_index(drop=True)


def _ratings(rows: LinkRows, table: pd.DataFrame, rules: Rules) -> list[str]:
    stated = table[table["class"].isin(rules.link_classes) & (table["guessed"] != "connection")]
    rated, unlimited = stated["capacity"].count(), stated["capacity"].isna().sum()
    remedy = f"If the file has ratings, name them with {option('columns', 'capacity=…')}"
    if "voltage" in rows.columns and len(stated):
        rest = f"; {unlimited:,} of unknown voltage have no limit" if unlimited else ""
        return [f"Guessed the capacity in MW of {counted(rated, 'link')} from voltage and circuits{rest}. {remedy}"]
    return (
        [f"No column gives a capacity, so no link has a limit. {remedy}"]
        if unlimited and "capacity" not in rows.columns
        else []
    )


def _in_standard_order(table: pd.DataFrame) -> pd.DataFrame:
    extras = [name for name in EXTRA_COLUMNS if name in table]
    ordered = table.reindex(columns=list(dict.fromkeys([*STANDARD_COLUMNS, *extras, *table])))
    return ordered.astype(dict.fromkeys(STANDARD_COLUMNS[:4], "str") | {name: EXTRA_COLUMNS[name] for name in extras})


@public(NETWORKS)
def read_network(
    path: str | Path,
    assets: pd.DataFrame | None = None,
    *,
    rules: Rules | str | Path | None = None,
    **options: Unpack[NetworkOptions],
) -> pd.DataFrame:
    """Read a table of links, drawn lines or a model file. What was joined and guessed is logged; `check` returns it.

    Parameters
    ----------
    assets : DataFrame, optional
        The sites that the links join, as `read_assets` gives them. A model file needs none.
    rules : Rules, str or Path, optional
        Rules with a network service. Default: lifelines.

    Returns
    -------
    DataFrame
        The new assets alone: the columns of `read_assets`, with from, to and whatever else a link has.
    """
    checked_rules = network_rules(rules)
    known = standard_assets(pd.DataFrame(columns=["id", "class"]) if assets is None else assets, checked_rules)
    reading = network_reading(path, known, rules=checked_rules, **options)
    reading.log()
    return reading.table
