"""What every method keeps while it runs: its incumbents, a bound on every other set, and the reasons to stop."""

import bisect
import math
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import TracebackType
from typing import Any

from resilience_graph import progress
from resilience_graph.cascade.evaluator import Evaluator
from resilience_graph.errors import ResilienceError
from resilience_graph.model import PROOF_GAP, Choice, Problem, Result, Round, Settings, Status
from resilience_graph.words import option, percent

TIE = 1e-9  # relative; losses and bounds closer than this differ by rounding alone


class Stopped(Exception):
    """The time limit or Ctrl-C came first. All that was found by then still stands."""

    def __init__(self, status: Status = Status.TIME_LIMIT) -> None:
        self.status = status


class SolveState:
    """One solve of the N-k interdiction problem. The incumbents are the worst sets found so far.

    Inside a `with` block, Ctrl-C only sets `interrupted`, so that a method stops with its state whole.
    """

    def __init__(self, problem: Problem, settings: Settings, evaluator: Evaluator) -> None:
        self.problem = problem
        self.settings = settings
        self.evaluator = evaluator
        self.incumbents: list[Choice] = []  # the top N so far, worst first
        self.open_bound = problem.system.full_service  # no allowed set outside the incumbents loses more
        self.interrupted = False
        self._held: set[tuple[int, ...]] = set()
        self._rounds: list[Round] = []
        self._usual_handler: Any = None
        self._began = time.perf_counter()
        self._reminder = progress.Reminder("gap")

    def __enter__(self) -> "SolveState":
        in_main_thread = threading.current_thread() is threading.main_thread()
        if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            self._usual_handler = signal.signal(signal.SIGINT, self._on_ctrl_c)
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._usual_handler:
            signal.signal(signal.SIGINT, self._usual_handler)

    def _on_ctrl_c(self, *_: object) -> None:
        self.interrupted = True

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For compiling, which the clock does not count, and which Ctrl-C must break off."""
        began = time.perf_counter()
        try:
            if self._usual_handler:
                signal.signal(signal.SIGINT, self._usual_handler)
            yield
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            if self._usual_handler:
                signal.signal(signal.SIGINT, self._on_ctrl_c)
            self._began += time.perf_counter() - began

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def seconds_left(self) -> float | None:
        limit = self.settings.time_limit
        return None if limit is None else max(0.0, limit - self.seconds)

    def must_stop(self) -> bool:
        """Every method asks this often, so it is also where a long solve says how far it has come."""
        if self._reminder.is_due():
            self._reminder.say(self._so_far())
        return self.interrupted or self.seconds_left == 0

    def is_over(self) -> bool:
        return self.is_settled or self.must_stop()

    def _so_far(self) -> str:
        size = f"k = {self.problem.k}" if self.problem.k else "the budget"
        if not self.incumbents:
            return f"It is weighing single failures for {size}"
        worst, most = (
            percent(loss / self.problem.system.full_service) for loss in (self.incumbents[0].loss, self.bound)
        )
        return f"For {size}, the worst set so far loses {worst} of all service, and none can lose over {most}"

    @property
    def incumbent_loss(self) -> float:
        """The loss of the last of the top N, or −∞ while there are fewer."""
        return self.incumbents[-1].loss if len(self.incumbents) == self.settings.top else -math.inf

    @property
    def cutoff(self) -> float:
        """What a set must exceed to join the incumbents. Of tied sets, the first offered stays."""
        return self.incumbent_loss * (1 + TIE)

    @property
    def gap_rise(self) -> float:
        """A tree may prune at this many times the incumbent's loss. A tied set may be the one that stays."""
        return max(1 + TIE, (1 + self.settings.gap) / (1 + 2 * TIE))

    @property
    def bound(self) -> float:
        """No allowed set loses more."""
        worst = self.incumbents[0].loss if self.incumbents else 0.0
        return worst if self.open_bound <= worst * (1 + 2 * TIE) else self.open_bound

    @property
    def is_settled(self) -> bool:
        return self._is_within(max(self.settings.gap, PROOF_GAP))

    def _is_within(self, gap: float) -> bool:
        return self.open_bound <= self.incumbent_loss * (1 + gap)

    def offer(self, candidates: Iterable[int], loss: float) -> None:
        """Make an allowed set an incumbent, if it passes the cutoff."""
        if loss <= self.cutoff:
            return
        choice = Choice(tuple(sorted(map(int, candidates))), float(loss))
        if choice.candidates in self._held:
            return
        self._held.add(choice.candidates)
        bisect.insort(self.incumbents, choice, key=lambda incumbent: -incumbent.loss)
        if len(self.incumbents) > self.settings.top:
            self._held.remove(self.incumbents.pop().candidates)

    def tighten(self, bound: float | None) -> None:
        """Note a bound on every allowed set that might yet join the incumbents; −∞ says that there is none."""
        if bound is not None:
            self.open_bound = min(self.open_bound, max(float(bound), self.incumbent_loss))

    def report(self, master_seconds: float = 0.0) -> None:
        """End a round."""
        loss = self.incumbents[0].loss if self.incumbents else 0.0
        self._rounds.append(Round(len(self._rounds) + 1, loss, self.bound, self.seconds, master_seconds))
        try:
            if self.settings.on_round:
                self.settings.on_round(self._rounds[-1])
        except KeyboardInterrupt:
            self.interrupted = True

    def result(self, method: str) -> Result:
        if not self.incumbents and self.open_bound == -math.inf:
            size = f"of {self.problem.k}" if self.problem.k else "within the budget"
            raise ResilienceError(
                f"No set {size} keeps the limits on what may fail. Loosen {option('at_most')} or the constraints, or "
                "change k."
            )
        status = self._status()
        self._recompute_losses()
        return Result(method, status, tuple(self.incumbents), self.bound, self.seconds, tuple(self._rounds))

    def _status(self) -> Status:
        if self.interrupted:  # even with a proof in hand, because the caller must stop too
            return Status.INTERRUPTED
        if self._is_within(PROOF_GAP):
            return Status.PROVED
        if self.is_settled:
            return Status.WITHIN_GAP
        return Status.TIME_LIMIT if self.must_stop() else Status.UNPROVED

    def _recompute_losses(self) -> None:
        """Running sums carry rounding that depends on the way taken; a set's reported loss must not."""
        sets = [self.problem.assets_of(incumbent.candidates) for incumbent in self.incumbents]
        losses = self.evaluator.repeatable_losses(sets)
        self.incumbents = [Choice(each.candidates, loss) for each, loss in zip(self.incumbents, losses, strict=True)]
        self.incumbents.sort(key=lambda incumbent: (-incumbent.loss, incumbent.candidates))
