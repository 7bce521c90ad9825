"""Flags that several commands share. A command takes a whole group by annotating one parameter with it."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from resilience_graph.graph.connection import Graph
    from resilience_graph.studies.scope import Data


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as flags, and hand the command the dataclass."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if dataclasses.is_dataclass(p.annotation)}
    flags = [
        flag.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in own.items()
        for flag in (inspect.signature(groups[name]).parameters.values() if name in groups else [parameter])
    ]

    @functools.wraps(command)
    def regrouped(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
        command(**values)

    regrouped.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    regrouped.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return regrouped


def panel(title: str) -> Callable[..., Any]:
    """`typer.Option` for flags that `--help` shows under one heading."""
    return functools.partial(typer.Option, rich_help_panel=title)


_data, _region, _model, _threat, _solver = map(panel, ("Data", "Region", "Model", "What may fail", "Solver"))

Json = Annotated[bool, typer.Option("--json", help="Print JSON for programs.")]
Workspace = Annotated[
    Path | None,
    _data(metavar="FOLDER", help="The folder that holds the graph. Default: $RESILIENCE_WORKSPACE, or .resilience."),
]
RulesName = Annotated[
    str | None, _data("--rules", metavar="RULES", help="default, published, planning, none, or a TOML file.")
]


def connected(workspace: Path | None) -> "Graph":
    """The graph, for use in a `with` statement."""
    from resilience_graph.graph.connection import connect

    return connect(workspace)


def numbers(text: str, flag: str, form: str) -> list[float]:
    """Numbers between commas, as many as `form` (such as LAT,LON) shows."""
    try:
        found = [float(part) for part in text.split(",")]
    except ValueError:
        found = []
    if len(found) != len(form.split(",")):
        raise typer.BadParameter(f"write it as {form}, not as {text!r}.", param_hint=flag)
    return found


def whole_numbers(text: str, flag: str) -> list[int]:
    """'5', '1-5' or '1,5,10'."""
    from resilience_graph.errors import ResilienceError
    from resilience_graph.model.checks import whole_numbers

    try:
        return whole_numbers(text, "it")
    except ResilienceError as error:
        raise typer.BadParameter(str(error), param_hint=flag) from None


def pairs(texts: list[str] | None, flag: str, form: str, kind: Callable[[str], Any] = str) -> dict[str, Any]:
    """NAME=VALUE flags. The name may hold = itself."""
    found = {}
    for text in texts or ():
        name, _, value = text.rpartition("=")
        try:
            found[name] = kind(value)
        except ValueError:
            name = ""
        if not name:
            raise typer.BadParameter(f"write it as {form}, not as {text!r}.", param_hint=flag)
    return found


@dataclass
class DataFlags:
    workspace: Workspace = None
    assets: Annotated[
        list[Path] | None, _data(metavar="FILE", help="Work on these files, with no database. Repeatable.")
    ] = None
    dependencies: Annotated[
        list[Path] | None, _data(metavar="FILE", help="Dependencies for --assets, which are otherwise inferred.")
    ] = None
    rules: RulesName = None
    infer: Annotated[bool, _data("--infer", help="Infer what --dependencies leaves unsaid.")] = False

    @contextmanager
    def open(self) -> Iterator["Data"]:
        """The network of the files, or else the graph."""
        if self.assets:
            from resilience_graph.studies.files import read_network

            infer = self.infer or not self.dependencies
            yield read_network(self.assets, self.dependencies or [], rules=self.rules, infer=infer)
            return
        if self.dependencies or self.rules or self.infer:
            raise typer.BadParameter(
                "--dependencies, --rules and --infer go with --assets. The graph keeps its own rules: "
                "change them with `resilience infer --rules`."
            )
        with connected(self.workspace) as graph:
            yield graph


@dataclass
class RegionFlags:
    near: Annotated[str | None, _region(metavar="LAT,LON", help="Assets within --km of this point.")] = None
    km: Annotated[float | None, _region(metavar="R", help="The radius for --near.")] = None
    bbox: Annotated[str | None, _region(metavar="W,S,E,N", help="Assets in this box.")] = None
    area: Annotated[str | None, _region(metavar="NAME", help="Assets in this loaded area.")] = None
    within: Annotated[Path | None, _region(metavar="FILE", help="Assets in this file's polygons.")] = None

    def region(self) -> Any:
        """The Region, or None for everything."""
        from resilience_graph.model.region import Region

        if (self.near is None) != (self.km is None):
            raise typer.BadParameter("--near and --km go together, as in --near 18.4,-66.1 --km 10.")
        near = self.near and numbers(self.near, "--near", "LAT,LON")
        bbox = self.bbox and numbers(self.bbox, "--bbox", "W,S,E,N")
        stated = {"near": near, "km": self.km, "bbox": bbox, "area": self.area, "within": self.within}
        stated = {name: value for name, value in stated.items() if value is not None}
        if len(stated.keys() - {"km"}) > 1:
            raise typer.BadParameter("give only one of --near, --bbox, --area and --within.")
        return Region.from_dict(stated) if stated else None


@dataclass
class DependenceFlags(RegionFlags):
    """All of the model but its stages and δ, which some commands vary."""

    for_: Annotated[
        list[str] | None,
        _region("--for", metavar="CLASS|ASSET", help="Count the loss only here; suppliers anywhere may fail."),
    ] = None
    essential: Annotated[
        list[str] | None,
        _model(metavar="SERVICE", help="Nothing can stand in for this service. CLASS:SERVICE narrows it."),
    ] = None
    backup: Annotated[
        list[str] | None,
        _model(metavar="WHO:SERVICE=N", help="A class or asset lasts N stages without it: health_care:power=2."),
    ] = None
    polytopes: Annotated[
        Path | None, _model(metavar="FILE", help="Linear constraints on chosen assets' shares, in place of δ.")
    ] = None
    down: Annotated[list[str] | None, _model(metavar="CLASS|ASSET", help="It has failed already.")] = None

    def options(self) -> dict[str, Any]:
        """Keyword arguments for the library: its `ModelOptions`."""
        backup: dict[str, dict[str, int]] = {}
        for target, stages in pairs(self.backup, "--backup", "CLASS:SERVICE=STAGES", int).items():
            who, _, service = target.rpartition(":")
            backup.setdefault(who, {})[service] = stages
        names = {"for_": self.for_, "essential": self.essential, "down": self.down}
        return {"region": self.region(), "backup": backup, "polytopes": self.polytopes, **names}


@dataclass
class ModelFlags(DependenceFlags):
    stages: Annotated[int, _model(metavar="N", help="How many dependencies deep a failure spreads.")] = 3
    delta: Annotated[float, _model(metavar="δ", help="How far each share may be off, from 0 to 1.")] = 0.1

    def options(self) -> dict[str, Any]:
        return {**super().options(), "stages": self.stages, "delta": self.delta}


@dataclass
class FallibleFlags:
    only: Annotated[list[str] | None, _threat(metavar="CLASS|ASSET", help="Only these may fail.")] = None
    protect: Annotated[list[str] | None, _threat(metavar="CLASS|ASSET", help="These cannot fail.")] = None
    outside: Annotated[bool, _threat("--outside", help="Suppliers outside the region may fail too.")] = False
    at_most: Annotated[list[str] | None, _threat(metavar="CLASS=M", help="At most M of this class fail.")] = None

    def options(self) -> dict[str, Any]:
        """Keyword arguments for the library: its `ThreatOptions`."""
        at_most = pairs(self.at_most, "--at-most", "CLASS=M", int)
        return {"only": self.only, "protected": self.protect, "outside": self.outside, "at_most": at_most}


@dataclass
class ThreatFlags(FallibleFlags):
    groups: Annotated[bool, _threat("--groups", help="Whole groups fail; see `resilience group`.")] = False
    strike_km: Annotated[float | None, _threat(metavar="R", help="Circles of R km around assets fail.")] = None

    def options(self) -> dict[str, Any]:
        return {**super().options(), "groups": self.groups, "strike_km": self.strike_km}


@dataclass
class SolverFlags:
    method: Annotated[
        str,
        _solver(metavar="M", help="auto, benders, search, published-benders, published-benders-s, enumerate, greedy."),
    ] = "auto"
    gap: Annotated[float, _solver(metavar="G", help="Stop once no set can be worse by this fraction.")] = 0.0
    time_limit: Annotated[float | None, _solver(metavar="S", help="Seconds allowed for each k.")] = None
    gap_on: Annotated[str, _solver(metavar="loss|service", help="The paper measures its gap on service.")] = "loss"
    follower: Annotated[
        str | None, _solver(metavar="F", help="For the published methods: closed-form, mccormick or bilinear.")
    ] = None
    solver: Annotated[str | None, _solver(metavar="NAME", help="Another installed Pyomo solver.")] = None
    threads: Annotated[int | None, _solver(metavar="N", help="Cores for search. Default: all.")] = None

    def options(self) -> dict[str, Any]:
        return vars(self)
