"""How a solver is asked to run, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from resilience_graph.model import checks

PROOF_GAP = 1e-7  # relative; the widest gap that counts as a proof
METHODS = ("auto", "benders", "search", "published-benders", "published-benders-s", "enumerate", "greedy")
FOLLOWERS = ("closed-form", "mccormick", "bilinear")


class Status(StrEnum):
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
    """The state after one round of a method."""

    number: int
    loss: float  # the worst found so far
    bound: float | None
    seconds: float  # since the solve began
    master_seconds: float = 0.0  # in this round


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    top: int = 1
    gap: float = 0.0
    gap_on: str = "loss"  # "service" is the paper's gap on Q, for the published methods
    time_limit: float | None = None  # seconds
    solver: str | None = None  # a Pyomo solver's name, in place of HiGHS
    follower: str | None = None  # for the published methods, whose default is mccormick
    threads: int | None = None  # None: all cores
    on_round: Callable[[Round], None] | None = None

    def __post_init__(self) -> None:
        checks.choice(self.method, "method", METHODS)
        checks.whole_number(self.top, "top", most=10_000)
        checks.number(self.gap, "The gap")
        checks.choice(self.gap_on, "kind of gap", ("loss", "service"))
        if self.time_limit is not None:
            checks.number(self.time_limit, "The time limit in seconds", exclusive=True)
        if self.follower is not None:
            checks.choice(self.follower, "follower", FOLLOWERS)
        if self.threads is not None:
            checks.whole_number(self.threads, "threads", most=1024)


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
