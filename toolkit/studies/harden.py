"""What to protect."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph import progress
from resilience_graph.case import Data, prepare
from resilience_graph.case.amounts import account_for_costs
from resilience_graph.case.candidates import by_asset
from resilience_graph.case.options import MODEL, SINGLE_ASSETS, checked_costs
from resilience_graph.errors import log
from resilience_graph.inputs.table_options import TableOptions
from resilience_graph.model import PROOF_GAP, Floats, Status, checks, public
from resilience_graph.solvers.hardening import Defence, Plan
from resilience_graph.solvers.state import Stopped
from resilience_graph.studies.result import ENDING_KEYS, StudyResult, headed, named, save
from resilience_graph.studies.what_if.causes import Causes, notes_on
from resilience_graph.summary import Chart, Summary, Table
from resilience_graph.words import counted, labels, listed, over_stages, percent, spaced

_CURVE_COLUMNS = ["budget", "loss", "bound", "status", "ranking_loss", "hardened"]
_SLIVER = 1e-4  # a part that is shown as under 0.1%
_ROUNDING = 1e-14  # of a sum of weights


class Hardening(StudyResult):
    """The assets to protect, and the worst k failures before and after.

    `plan`, `worst_before` and `worst_after` have the columns key, name, class, cost and single_loss. `curve` has a row
    for each budget: budget, loss, bound, status, ranking_loss and hardened.
    """

    _kind = "harden"
    _json_keys = ("hardened", "loss_before", "loss_after", "status", "bound", "budget", "cost", "k", "ranking_loss",
                  "full_service", "plan", "worst_before", "worst_after", "curve", "people_without_before",
                  "people_without_after", "notes", *ENDING_KEYS)  # fmt: skip
    _asset_columns = {"hardened": "boolean"}

    status: Status  # of the plan for the whole budget
    budget: float
    k: int
    loss_before: float
    loss_after: float
    bound: float  # no plan within the budget leaves less
    ranking_loss: float | None  # left by protecting the top of the ranking instead; None if stopped before that
    full_service: float
    plan: pd.DataFrame
    worst_before: pd.DataFrame
    worst_after: pd.DataFrame
    curve: pd.DataFrame
    people_without_before: Mapping[str, float]  # by service, in the worst case; empty unless weights are people
    people_without_after: Mapping[str, float]
    notes: tuple[str, ...]  # what had to be assumed
    _harms: tuple[str, str]  # what each worst case leaves, in words; or empty
    _has_flows: bool

    @property
    def hardened(self) -> tuple[str, ...]:
        """The keys of the assets to protect."""
        return tuple(self.plan["key"])

    @property
    def cost(self) -> float:
        """Of the plan."""
        return float(self.plan["cost"].sum())

    def _asset_values(self) -> pd.DataFrame:
        return pd.DataFrame({"hardened": True}, index=self.plan["key"])

    def _summary(self) -> Summary:
        worst = {"Before": (self.worst_before, self.loss_before), "After": (self.worst_after, self.loss_after)}
        cases = pd.DataFrame(
            [(when, "\n".join(labels(rows)), self._part(loss)) for when, (rows, loss) in worst.items()],
            columns=["Hardening", "What fails", "Service lost"],
        )
        plan = headed(self.plan, {}).assign(Cost=[_money(cost) for cost in self.plan["cost"]])
        plan["Loss alone"] = [self._part(loss) for loss in self.plan["single_loss"]]
        headings = {"budget": "Budget", "loss": "Best plan", "ranking_loss": "Top of the ranking"}
        curve, losses = self.curve[list(headings)].rename(columns=headings), list(headings.values())[1:]
        by_budget = curve.assign(
            Budget=[_money(float(f"{each:.12g}")) for each in curve["Budget"]],
            **{name: [self._part(loss) for loss in curve[name]] for name in losses},
            Proof=[spaced(status) for status in self.curve["status"]],
        )
        curve[losses] = 100 * curve[losses] / self.full_service
        return Summary(
            self._titled(f"Hardening against {counted(self.k, 'failure')}"),
            (*self._lead(), *self._sentences()),
            (
                Table("Assets to protect", plan),
                Table("The worst case", cases),
                Table("Worst loss for each budget", by_budget),
            ),
            (Chart("Worst loss against budget", curve, "Worst loss (% of the service)"),),
            self._small_print(),
        )

    def _part(self, loss: float) -> str:
        """Weights may span many orders of magnitude, so only a flow's rounding makes a little none, or most all."""
        if math.isnan(loss):
            return ""
        whole = self.full_service
        is_between = not self._has_flows and 0 < loss < whole * (1 - _ROUNDING)
        return percent(min(max(loss / whole, _SLIVER), 1 - _SLIVER) if is_between else loss / whole)

    def _cut(self) -> str:
        is_all = not self.loss_after or self._has_flows
        return percent(min(1 - self.loss_after / self.loss_before, 1 if is_all else 1 - _SLIVER))

    def _lead(self) -> tuple[str, ...]:
        before, after = self._harms
        if not before or self.curve.empty:
            return ()
        with_plan = (f"With the plan, the worst case leaves {after}.",) if self.hardened else ()
        return (f"Without hardening, the worst case leaves {before}.", *with_plan)

    def _small_print(self) -> tuple[str, ...]:
        notes = ["A hardened asset cannot be one of the failures, but it still loses service when its suppliers do."]
        if self._assumptions.settled:
            notes.append("Each loss is counted once, where the cascade stops.")
        if self._has_flows:
            notes.append(
                "Supply reroutes, so an asset that loses nothing alone may be the one to protect: it matters when "
                "others have failed too."
            )
        return (*notes, *self.notes)

    def _sentences(self) -> tuple[str, ...]:
        proved = self.status is Status.PROVED
        stop = "an interruption" if self.status is Status.INTERRUPTED else "the time limit"
        service = f"of the service {over_stages(self._assumptions.stages, self._assumptions.settled)}"
        if self.curve.empty:
            return (
                f"There is no plan: {stop} came before even the worst case without hardening was proved. "
                f"It loses at least {self._part(self.loss_before)} {service}.",
            )
        if self.hardened:
            finding = (
                f"Protecting {listed(labels(self.plan), most=5)}, for {_money(self.cost)} of a budget of "
                f"{_money(self.budget)}, cuts the worst loss by {self._cut()}: from {self._part(self.loss_before)} "
                f"to {self._part(self.loss_after)} {service}."
            )
        else:
            finding = (
                f"No plan {'' if proved else 'found '}within a budget of {_money(self.budget)} cuts the worst loss, "
                f"which is {self._part(self.loss_before)} {service}."
            )
        unproved = f"After {stop}, this is the best plan found. None can leave less than {self._part(self.bound)}."
        sentences = [finding, "It is proved that no plan within the budget does better." if proved else unproved]
        if self.hardened and self.ranking_loss is not None:
            is_same = self.ranking_loss - self.loss_after <= PROOF_GAP * self.loss_after
            left = "the same" if is_same else f"more: {self._part(self.ranking_loss)}"
            if not is_same and self._part(self.ranking_loss) == self._part(self.loss_after):
                left = f"almost the same: {self._part(self.ranking_loss - self.loss_after)} of the service more"
            sentences.append(f"Simply protecting the top of the ranking would leave {left}.")
        return tuple(sentences)


@public(MODEL, SINGLE_ASSETS)
def harden(
    data: Data,
    *,
    budget: float,
    k: int = 5,
    costs: Mapping[str, float] | str | Path | None = None,
    steps: int = 5,
    time_limit: float | None = None,
    write: bool = True,
    **options: Any,
) -> Hardening:
    """Find and prove the assets to protect so that the worst k failures of the others lose least.

    After the time limit or Ctrl-C, the best plan so far is returned with a lower bound.

    Parameters
    ----------
    budget : float
        What may be spent.
    k : int, default 5
        How many assets fail.
    costs : mapping, str or Path, optional
        By class or asset, the cost of protection, or a table of them; else 1.
    steps : int, default 5
        Steps in the curve of loss against budget.
    time_limit : float, optional
        Seconds allowed in all.
    """
    budget, k = checks.number(budget, "The budget"), checks.whole_number(k, "k")
    steps = checks.whole_number(steps, "The number of steps", most=100)
    if time_limit is not None:
        checks.above_zero(time_limit, "The time limit in seconds")
    costs = checked_costs(costs, tables=TableOptions.among(options))

    case = prepare(data, options)
    network, problem = case.network, case.candidates.problem(k)
    prices = by_asset(network, costs)[problem.members]
    account_for_costs(network, costs, problem.members)
    if 0 < budget < prices.min():
        log.warning(
            "A budget of %s buys nothing: the least cost is %s. The budget is in whole units, even where a table has "
            "thousands or millions.",
            *(_money(budget), _money(prices.min())),
        )
    defence = Defence(problem, case.evaluator, prices, time_limit)
    budgets = _budgets(budget, steps, prices)
    ending = _optimise(defence, budgets)

    assets = named(network, problem.members).assign(cost=prices, single_loss=defence.single_losses)
    points = [_point(defence, each, ending, assets["key"]) for each in budgets] if defence.worst else []
    plan = defence.best(budget)
    before, after = (defence.worst.get(each, defence.worst_seen) for each in (Plan(), plan))
    ranked = defence.worst.get(defence.top_of_ranking(budget))
    parameters = {"budget": budget, "k": k, "costs": costs, "steps": steps, "time_limit": time_limit}
    exposed, protected = (Causes(case, problem.assets_of(each.candidates)) for each in (before, after))
    guesses = exposed.guesses(subject="The worst case before")
    guesses += protected.guesses(subject="The worst case after") if plan else []
    study = Hardening(
        status=points[-1]["status"] if points else ending,
        budget=budget,
        k=k,
        loss_before=before.loss,
        loss_after=after.loss,
        bound=min(after.loss, defence.bound(budget)),
        ranking_loss=ranked.loss if ranked else None,
        full_service=case.system.full_service,
        plan=assets.iloc[sorted(plan)].reset_index(drop=True),
        worst_before=assets.iloc[list(before.candidates)].reset_index(drop=True),
        worst_after=assets.iloc[list(after.candidates)].reset_index(drop=True),
        curve=pd.DataFrame(points, columns=_CURVE_COLUMNS),
        people_without_before=exposed.people_without,
        people_without_after=protected.people_without,
        notes=(*notes_on(case), *guesses),
        _harms=(exposed.harm(), protected.harm()),
        _has_flows=case.system.flows is not None,
        interrupted=ending is Status.INTERRUPTED,
        _provenance=case.provenance(parameters, **case.threat.to_dict(SINGLE_ASSETS)),
    )
    return save(study, data, write)


def _money(amount: float) -> str:
    """In full, however large or small."""
    whole, _, decimals = np.format_float_positional(amount, 15, fractional=False, trim="-").partition(".")
    cents = decimals.ljust(2, "0") if decimals and amount >= 100 else decimals
    return f"{int(whole):,}.{cents}".rstrip(".")


def _budgets(budget: float, steps: int, prices: Floats) -> list[float]:
    """From 0 to the whole budget, in whole numbers where every cost is one."""
    between = np.linspace(0, budget, steps + 1)[:-1]
    if (prices == prices.round()).all():
        between = np.floor(between + 1e-9)
    return sorted({*between.tolist(), budget})


def _optimise(defence: Defence, budgets: Sequence[float]) -> Status:
    """The whole budget comes first, so that a time limit cuts the curve short rather than the answer."""
    whole, *smaller = reversed(budgets)
    try:
        with progress.task("Finding the worst case", total=len(budgets)) as bar:
            defence.attack(Plan())
            for budget in (whole, *reversed(smaller)):
                bar.describe(f"Hardening with a budget of {_money(budget)}")
                defence.optimise(budget)
                if budget == whole:
                    defence.trim(budget)
                bar.advance()
    except Stopped as stopped:
        return stopped.status
    except KeyboardInterrupt:
        return Status.INTERRUPTED
    return Status.PROVED


def _point(defence: Defence, budget: float, ending: Status, keys: pd.Series) -> dict[str, Any]:
    plan = defence.best(budget)
    loss, bound = defence.worst[plan].loss, defence.bound(budget)
    ranked = defence.worst.get(defence.top_of_ranking(budget))
    return {
        "budget": budget,
        "loss": loss,
        "bound": min(loss, bound),
        "status": Status.PROVED if bound >= loss * (1 - PROOF_GAP) else ending,
        "ranking_loss": ranked.loss if ranked else math.nan,
        "hardened": tuple(keys.iloc[sorted(plan)]),
    }
