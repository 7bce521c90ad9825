"""How a function becomes a command, and a declared option a flag."""

import inspect
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import is_dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import resilience_graph as rg
from resilience_graph.cli.values import listed_pairs, numbers, pairs, pairs_by_owner, time_or
from resilience_graph.inputs.table_options import TABLES, Amended, amended
from resilience_graph.loaders.terms import flag
from resilience_graph.model.options import Declared, Option
from resilience_graph.output.terminal import show

if TYPE_CHECKING:
    from resilience_graph.summary import Outcome

Builder = Callable[..., Any]  # makes one value of several flags, which are its own parameters
Json = Annotated[bool, typer.Option("--json", help="Print JSON for programs.")]
# The parameters through which a command may be given a table to read.
_TABLE_FILES = (
    "polytopes",
    "costs",
    "durations",
    "failed",
    "population",
    "fragility",
    "observed",
    "storm",
    "file",
    "hazard",
)
_DEFAULTS = {"rejects": Path()}  # a command keeps the rows that it sets aside, where a function only reports them


def subcommand(app: typer.Typer, *groups: Declared, name: str | None = None) -> Callable[[Callable[..., Any]], Any]:
    """Add a command with `--json`, which prints the result that the function returns.

    Each option of `groups` becomes a flag, and reaches `**options` unless it is at its default. Each field of a
    parameter that is a dataclass becomes a flag too.
    """
    options = {keyword: option for group in groups for keyword, option in group.items()}

    def register(function: Callable[..., Any]) -> Any:
        own = inspect.signature(function).parameters
        builders: dict[str, Any] = {key: p.annotation for key, p in own.items() if is_dataclass(p.annotation)}
        builders |= {key: build for key, option in options.items() if (build := _builder(key, option))}
        parts = {key: inspect.signature(build).parameters for key, build in builders.items()}
        flags = [each for key, each in own.items() if key not in (*parts, "as_json", "options")]
        flags += [each for several in parts.values() for each in several.values()]
        flags.append(_parameter("as_json", Json, False))

        def run(**values: Any) -> None:
            as_json = values["as_json"] if "as_json" in own else values.pop("as_json")
            for key, build in builders.items():
                value = build(**{part: values.pop(part) for part in parts[key]})
                if key in own or value not in (options[key].default, None, [], {}):
                    values[key] = value
            _require_a_table([key for key in TABLES if options.get(key) is TABLES[key] and key in values], values)
            if (outcome := function(**values)) is not None:
                finish(outcome, as_json=as_json)

        run.__doc__, run.__annotations__ = function.__doc__, {each.name: each.annotation for each in flags}
        return app.command(name or function.__name__.replace("_", "-"))(_taking(flags, run))

    return register


def _require_a_table(reading: list[str], values: Mapping[str, Any]) -> None:
    if reading and not any(isinstance(values.get(key), str | Path | Amended) for key in _TABLE_FILES):
        raise typer.BadParameter(
            f"{flag(reading[0])} says how to read a table such as one of costs, and none is given. For an inventory, "
            "give the reading flags to `resilience load` or `resilience check`."
        )


def amount(text: str | float) -> float:
    """Of money or the like, as people type it."""
    from resilience_graph.loaders.quantities import parse_amount

    return parse_amount(str(text))


def finish(outcome: "Outcome", *, as_json: bool) -> None:
    """Print a result, then exit if the way that it ended requires."""
    show(outcome, as_json=as_json)
    if getattr(outcome, "interrupted", False):
        raise typer.Exit(130)
    if getattr(outcome, "write_error", None):
        raise typer.Exit(1)


def _parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _taking(parameters: list[inspect.Parameter], function: Any) -> Builder:
    function.__signature__ = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in parameters])
    return function


def _builder(keyword: str, option: Option) -> Builder | None:
    """None for an option that only Python and study files can give."""
    if keyword in _SEVERAL_FLAGS or not (option.metavar or option.type is bool):
        return _SEVERAL_FLAGS.get(keyword)
    kind, default, text = option.type, option.default, option.help
    parse = _PAIRS.get(kind)
    if option.file:
        kind, default = Path, _DEFAULTS.get(keyword)
    elif typing.get_origin(kind):
        kind, default, text = list[str], None, f"{text} Repeatable."
    info = typer.Option(
        flag(keyword), metavar=option.metavar, help=text, rich_help_panel=option.panel, parser=_PARSERS.get(keyword)
    )

    def build(**given: Any) -> Any:
        return parse(given[keyword], flag(keyword), str(option.metavar)) if parse else given[keyword]

    return _taking([_parameter(keyword, Annotated[kind, info], default)], build)


def panel(title: str) -> Callable[..., Any]:
    """`typer.Option` for flags that `--help` shows under one heading."""
    return partial(typer.Option, rich_help_panel=title)


_region, _threat = panel("Region"), panel("What may fail")


def _region_flags(
    near: Annotated[str | None, _region(metavar="LAT,LON", help="Assets within --km of this point.")] = None,
    km: Annotated[float | None, _region(metavar="R", help="The radius for --near.")] = None,
    bbox: Annotated[str | None, _region(metavar="W,S,E,N", help="Assets in this box.")] = None,
    area: Annotated[str | None, _region(metavar="NAME", help="Assets in this loaded area.")] = None,
    within: Annotated[Path | None, _region(metavar="FILE", help="Assets in this file's polygons.")] = None,
) -> "rg.Region | None":
    if (near is None) != (km is None):
        raise typer.BadParameter("--near and --km go together, as in --near 18.4,-66.1 --km 10.")
    point, box = near and numbers(near, "--near", "LAT,LON"), bbox and numbers(bbox, "--bbox", "W,S,E,N")
    stated = {"near": point, "km": km, "bbox": box, "area": area, "within": within}
    stated = {name: value for name, value in stated.items() if value is not None}
    if len(stated.keys() - {"km"}) > 1:
        raise typer.BadParameter("give only one of --near, --bbox, --area and --within.")
    return rg.Region.from_dict(stated) if stated else None


def cost_flags(
    cost: Annotated[list[str] | None, _threat(metavar="CLASS|ASSET=C", help="Its cost to fail. Default: 1.")] = None,
    costs: Annotated[Path | None, _threat(metavar="FILE", help="A table of asset or class, and cost.")] = None,
) -> Any:
    return amended(costs, pairs(cost, "--cost", "CLASS=COST or ASSET=COST", amount))


_SEVERAL_FLAGS: dict[str, Builder] = {"region": _region_flags, "costs": cost_flags}
_PARSERS = {"attack_budget": amount}
_PAIRS: dict[Any, Callable[[list[str] | None, str, str], Any]] = {  # by the option's type
    Mapping[str, int]: partial(pairs, kind=int),
    Mapping[str, Mapping[str, int | str]]: partial(pairs_by_owner, kind=partial(time_or, int)),
    Mapping[str, Mapping[str, float]]: partial(pairs_by_owner, kind=float),
    Mapping[str, Sequence[str]]: listed_pairs,
    Mapping[str, str]: lambda *flag: {role.lower(): names[-1] for role, names in listed_pairs(*flag).items()},
}
