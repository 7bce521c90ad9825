"""What an analyst assumes about a cascade, and about what may fail."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.table_options import AS_WRITTEN, TABLES, TableOptions, file_and_values
from resilience_graph.model import checks
from resilience_graph.model.checks import above_zero
from resilience_graph.model.linear import Constraint, checked_constraints
from resilience_graph.model.options import RESEARCH, Names, Option, Options, declared, without
from resilience_graph.words import option

if TYPE_CHECKING:
    from resilience_graph.model import Region

_WHO = "CLASS|ASSET"
_whole_numbers = checks.table_of(partial(checks.whole_number, least=0))
_backup = checks.table_of(checks.table_of(checks.stages_or_time))
_parts = checks.table_of(checks.table_of(partial(checks.number, most=1)))
MOST_STAGES = 100


def _region(stated: Any, _: str) -> "Region":
    from resilience_graph.model import Region

    return stated if isinstance(stated, Region) else Region.from_dict(stated)


def _polytopes(stated: Any, name: str, tables: TableOptions = AS_WRITTEN) -> dict[str, tuple[Constraint, ...]]:
    if isinstance(stated, str | Path):
        from resilience_graph.inputs.polytopes import read_polytopes

        stated = read_polytopes(Path(stated), tables)
    return checks.table_of(checked_constraints)(stated, name)


def checked_costs(costs: Any, name: str = "costs", tables: TableOptions = AS_WRITTEN) -> dict[str, float]:
    """Costs by class or asset, from a mapping or a file."""
    path, values = file_and_values(costs, name)
    stated = {who: checks.above_zero(cost, f"The cost of {who}") for who, cost in values.items()}
    if path is None:
        return stated
    from resilience_graph.inputs.amounts import read_costs

    return {who: cost for who, cost in read_costs(path, tables).items() if who not in stated} | stated


def with_polytopes_read(options: Mapping[str, Any]) -> dict[str, Any]:
    """A call's keywords, with a file of polytopes read as those keywords say."""
    tables = TableOptions.among(options)
    if options.get("polytopes") is None:
        return dict(options)
    return {**options, "polytopes": _polytopes(options["polytopes"], "polytopes", tables)}


@dataclass(frozen=True, kw_only=True)
class Assumptions(Options):
    """All that decides a cascade and its loss, beside the network."""

    region: Annotated["Region | None", Option("Where the loss counts. Default: everywhere.", check=_region)] = None
    for_: Annotated[Names, Option("Count the loss only here; suppliers anywhere may fail.", _WHO, panel="Region")] = ()
    stages: Annotated[int, Option("How many dependencies deep a failure spreads.", "N", most=MOST_STAGES)] = 3
    settled: Annotated[bool, Option("Count the loss once, where the cascade stops, and not at every stage.")] = False
    delta: Annotated[float, Option("How far each share may be off, from 0 to 1.", "δ", most=1)] = 0.1
    essential: Annotated[Names, Option("Nothing stands in for this service. CLASS:SERVICE narrows it.", "SERVICE")] = ()
    backup: Annotated[
        Mapping[str, Mapping[str, int | str]],
        Option("How long a class or an asset lasts without a service: stages, or 96h or 4d.", "WHO:SERVICE=N", _backup),
    ] = field(default_factory=dict)
    after: Annotated[
        str | None,
        Option("Backup that lasts longer than this, such as 72h, holds. Default: none does.", "T", checks.time),
    ] = None
    polytopes: Annotated[
        Mapping[str, Sequence[Constraint]],
        Option(
            "Linear constraints on chosen assets' shares, in place of δ.", "FILE", _polytopes, file=True, panel=RESEARCH
        ),
    ] = field(default_factory=dict)
    down: Annotated[Names, Option("These have failed already.", _WHO)] = ()

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        return super().among(with_polytopes_read(given))

    @property
    def hops(self) -> int:
        """How far upstream a supplier can matter."""
        return MOST_STAGES if self.settled else self.stages

    def to_dict(self, keywords: Iterable[str] | None = None) -> dict[str, Any]:
        """The options of format 2 are left out unless they are used, so that format 1 records stay so."""
        given = super().to_dict(keywords).items()
        return {keyword: value for keyword, value in given if value or keyword not in ("settled", "after")}


@dataclass(frozen=True, kw_only=True)
class Threat(Options):
    """Which sets of failures are possible."""

    groups: Annotated[bool, Option("Whole groups of nearby assets fail.")] = False
    strike_km: Annotated[float | None, Option("Circles of this radius around assets fail.", "R", above_zero)] = None
    attack_budget: Annotated[
        float | None, Option("In place of k: a set fails that costs no more.", "B", above_zero)
    ] = None
    costs: Annotated[
        Mapping[str, float], Option("By class or asset, its cost to fail; else 1.", check=checked_costs, file=True)
    ] = field(default_factory=dict)
    at_most: Annotated[
        Mapping[str, int], Option("By class, the most that may fail together.", "CLASS=M", _whole_numbers)
    ] = field(default_factory=dict)
    only: Annotated[Names, Option("Only these may fail.", _WHO)] = ()
    protected: Annotated[Names, Option("These cannot fail.", _WHO)] = ()
    outside: Annotated[bool, Option("Suppliers outside the region may fail too.")] = False
    constraints: Annotated[
        Sequence[Constraint],
        Option(
            'Linear limits on what fails, as in [({"cell:1": 1, "cell:2": 1}, "<=", 1)].', check=checked_constraints
        ),
    ] = ()

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        return super().among({**given, "costs": checked_costs(given.get("costs"), tables=TableOptions.among(given))})

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.strike_km and (self.groups or self.at_most):
            raise ResilienceError(
                f"A strike takes all that lies in its circle. Use it without {option('groups', True)} and "
                f"{option('at_most')}."
            )
        if self.costs and self.attack_budget is None:
            raise ResilienceError(f"The costs of failures matter only against a budget. Add {option('attack_budget')}.")


@dataclass(frozen=True, kw_only=True)
class InTime(Options):
    """What a study in time assumes differently. It is an estimate and no worst case, so shares are as stored."""

    delta: Annotated[float, Option("How far each share may be off, from 0 to 1.", "δ", most=1)] = 0.0
    refuelled: Annotated[
        Mapping[str, Mapping[str, float]],
        Option("The part of a class or an asset that lasts for good without a service.", "WHO:SERVICE=PART", _parts),
    ] = field(default_factory=dict)


MODEL = {**declared(Assumptions, "Model"), **TABLES}  # whatever has a model may read a table of polytopes
THREAT = declared(Threat, "What may fail")
HOURS = {**without(MODEL, "stages", "settled", "after", *TABLES), **declared(InTime, "Model")}
UNPRICED = without(THREAT, "attack_budget", "costs")
SINGLE_ASSETS = without(UNPRICED, "groups", "strike_km", "constraints")
