"""How a solver is asked to run, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Annotated, Any

from resilience_graph.model import checks
from resilience_graph.model.options import RESEARCH, Check, Option, Options, declared, without

PROOF_GAP = 1e-7  # relative; the widest gap that counts as a proof
METHODS = ("auto", "benders", "search", "dual", "published-benders", "published-benders-s", "enumerate", "greedy")
_PUBLISHED_METHODS = tuple(method for method in METHODS if method.startswith("published-"))
_USUAL_METHODS = tuple(method for method in METHODS if method not in _PUBLISHED_METHODS)
FOLLOWERS = ("closed-form", "mccormick", "bilinear")


class Status(StrEnum):
    """How a solve ended. Only `proved` says that a valid bound has met the loss."""

    PROVED = "proved"
    WITHIN_GAP = "within_gap"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    UNPROVED = "unproved"


def relative_gap(loss: float, bound: float | None) -> float | None:
    """(bound − loss) / loss, or None where that is unknown or infinite."""
    if bound is None:
        return None
    if bound <= loss:
        return 0.0
    return (bound - loss) / loss if loss > 0 else None


@dataclass(frozen=True)
class Round:
    """The state of a solve after one round of its method."""

    number: int
    loss: float  # the worst found so far
    bound: float | None
    seconds: float  # since the solve began
    master_seconds: float = 0.0  # in this round


def _one_of(*known: str) -> Check:
    return partial(checks.choice, known=known)


@dataclass(frozen=True, kw_only=True)
class Settings(Options):
    """How to solve."""

    method: Annotated[
        str, Option(f"{', '.join(_USUAL_METHODS)}; or the paper's, listed under follower.", "M", _one_of(*METHODS))
    ] = "auto"
    top: Annotated[int, Option("How many sets to give for each k.", "N", most=10_000)] = 1
    gap: Annotated[float, Option("Stop once no set can be worse by this fraction.", "G")] = 0.0
    gap_on: Annotated[
        str, Option("The paper's gap is on service.", "loss|service", _one_of("loss", "service"), panel=RESEARCH)
    ] = "loss"
    time_limit: Annotated[float | None, Option("Seconds allowed for each k.", "S", checks.above_zero)] = None
    solver: Annotated[str | None, Option("Another installed Pyomo solver, in place of HiGHS.", "NAME")] = None
    follower: Annotated[
        str | None,
        Option(
            f"For the paper's methods, {' and '.join(_PUBLISHED_METHODS)}: {', '.join(FOLLOWERS)}.",
            "F",
            _one_of(*FOLLOWERS),
            panel=RESEARCH,
        ),
    ] = None
    threads: Annotated[int | None, Option("Cores for search. Default: all.", "N", most=1024)] = None
    on_round: Callable[[Round], None] | None = None

    def recorded(self) -> dict[str, Any]:
        return self.to_dict(without(SOLVER, "threads"))  # the cores change no answer


SOLVER = declared(Settings, "Solver")


@dataclass(frozen=True)
class Choice:
    candidates: tuple[int, ...]  # in rising order
    loss: float


@dataclass(frozen=True)
class Result:
    """`choices` are distinct, worst first. `bound` is valid for every allowed set; `proved` covers all the choices."""

    method: str  # the one that gave the answer, never "auto"
    status: Status
    choices: tuple[Choice, ...]
    bound: float | None
    seconds: float
    rounds: tuple[Round, ...] = ()

    @property
    def gap(self) -> float | None:
        return relative_gap(self.choices[0].loss, self.bound) if self.choices else None
