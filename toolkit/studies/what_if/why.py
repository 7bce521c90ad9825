"""Why one asset lost service, in a planner's words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from resilience_graph.cascade.trace import Intake, Link
from resilience_graph.case.supply import Shortfall
from resilience_graph.model import FOREVER, Indices
from resilience_graph.model.flows import amount, knows_demand
from resilience_graph.studies.what_if.causes import Causes, Crossing
from resilience_graph.words import NOTHING, counted, label, labels, listed, name_or_key, over_stages, percent, spaced

SUPPLIER_COLUMNS = ["key", "name", "class", "service", "share", "worst_share", "supplier_loss", "passed_on"]
_LINK_STATES = {
    "working": "and a source reaches it",
    "full": "but full: more would flow if it could carry more",
    "dead": "but no source reaches it",
}


class Naming:
    """How sentences name assets and services. These are the terminal's ways."""

    def __init__(self, assets: pd.DataFrame) -> None:
        self._assets = assets

    def name(self, row: int) -> str:
        return name_or_key(*self._assets[["key", "name"]].iloc[row])

    def label(self, row: int) -> str:
        """At an asset's first mention."""
        return label(*self._assets[["key", "name", "class"]].iloc[row])

    def labels(self, rows: Indices) -> list[str]:
        return labels(self._assets.iloc[rows])

    def service(self, name: str) -> str:
        return spaced(name)


@dataclass(frozen=True)
class ChainStep:
    """What befalls one asset of a chain."""

    asset: int
    words: str
    over_network: bool = False
    is_guess: bool = False  # its dependency is inferred, or its shortage rests on a guessed link
    guesses: tuple[str, ...] = ()  # a sentence for each kind of guess about links


@dataclass(frozen=True)
class Account:
    """How much one asset has lost and through what, and the main chain from a failure down to it."""

    sentences: list[str]
    chain: list[ChainStep]

    @property
    def guesses(self) -> list[str]:
        return list(dict.fromkeys(guess for step in self.chain for guess in step.guesses))


class Why:
    """Reads one cascade aloud."""

    def __init__(self, causes: Causes, naming: Naming | None = None) -> None:
        network, trace = causes.case.network, causes.trace
        self._causes, self._network = causes, network
        self._assets = network.assets
        self._naming = naming or Naming(network.assets)
        self.name, self.label = self._naming.name, self._naming.label
        self._services = [self._naming.service(name) for name in network.rules.services]
        self._dependencies = network.dependencies
        self._is_inferred = (network.dependencies["origin"] == "inferred").to_numpy()
        self._trace = trace
        self._system = trace.system
        self._pockets: dict[Shortfall, tuple[str, tuple[str, ...]]] = {}

    def sentences(self, row: int) -> list[str]:
        account = self.account(row)
        numbered = [f"  {n}. {step.words}" for n, step in enumerate(account.chain, start=1)]
        return account.sentences + (["The main chain of suppliers:", *numbered, *account.guesses] if numbered else [])

    def account(self, row: int) -> Account:
        losses, last = self._trace.losses[:, row], self._system.stages
        if losses[0] > 0.5:
            return Account([f"{self.label(row)} is one of the failures, so it gives no service from the start."], [])
        intake = self._trace.intake(row, last)
        if losses[last] <= NOTHING:
            return Account([f"{self.label(row)} {self._unharmed(row, intake)}.", *self._backup(row)], [])
        first = int(np.argmax(losses > NOTHING))
        when = over_stages(last, True) if self._system.settled else f"by stage {last}"
        opening = f"{self.label(row)} has lost {percent(losses[last], rough=True)} of its service {when}."
        if first < last and not self._system.settled:
            opening += f" The loss first reaches it at stage {first}."
        if shortfall := self._causes.shortfall(row):
            cause = [f"The cause is its supply of {spaced(shortfall.service)}, which comes over a network."]
        else:
            cause = [self._cause(intake)] if intake and intake.passed_on.sum() > NOTHING else []
        return Account([opening, *cause, *self._backup(row)], self._chain(row))

    def _unharmed(self, row: int, intake: Intake | None) -> str:
        links = self._causes.supply.links
        if row in links.index:
            link = links.loc[row]
            state = _LINK_STATES[link["state"]]
            if link["state"] == "dead" or not knows_demand(self._network, link["service"]):
                return f"is intact, {state}"
            return f"is intact, {state}. It carries {amount(abs(link['flow']), self._network.rules, link['service'])}"
        drawn = [self._services[service] for service, backup in self._draws(row) if backup < self._system.stages]
        if intake is None and drawn:
            return f"keeps all of its service: the network still brings it all the {listed(drawn)} that it needs"
        if intake is None and not self._draws(row):
            return "keeps all of its service, since it has no suppliers in the data"
        when = "" if self._system.settled else f" in {counted(self._system.stages, 'stage')}"
        return f"keeps all of its service: no loss reaches it{when}"

    def _draws(self, row: int) -> list[tuple[int, int]]:
        """Each service that the asset takes from a network, with its backup."""
        if (flows := self._system.flows) is None:
            return []
        nodes = (flows.node == row) & (flows.demand > 0)
        return list(zip(flows.service[nodes].tolist(), flows.backup[nodes].tolist(), strict=True))

    def passing(self, row: int) -> tuple[Intake, Indices] | None:
        """The last stage's intake, if that decides the asset's loss, and what in it passed loss on, the most first."""
        elsewise = self._trace.losses[0, row] > 0.5 or self._causes.shortfall(row)
        if elsewise or (intake := self._trace.intake(row, self._system.stages)) is None:
            return None
        order = np.argsort(-intake.passed_on, kind="stable")
        return intake, order[: np.count_nonzero(intake.passed_on > NOTHING)]

    def suppliers(self, row: int) -> pd.DataFrame:
        if (passing := self.passing(row)) is None:
            return pd.DataFrame(columns=SUPPLIER_COLUMNS)
        intake, order = passing
        edges = self._dependencies.iloc[intake.edges]
        rows = self._assets.iloc[self._system.supplier[intake.edges]].assign(
            service=edges["service"].astype("str").to_numpy(),
            share=edges["share"].to_numpy(),
            worst_share=intake.shares,
            supplier_loss=intake.felt,
            passed_on=intake.passed_on,
        )
        return rows[SUPPLIER_COLUMNS].iloc[order].reset_index(drop=True)

    def _cause(self, intake: Intake) -> str:
        if intake.essential is not None:
            service = self._services[intake.essential]
            harmed, suppliers = int((intake.passed_on > NOTHING).sum()), len(intake.edges)
            who = f"{harmed} of its {suppliers} suppliers" if harmed < suppliers else f"its {suppliers} suppliers"
            return (
                f"The cause is {service}, which is essential to it: nothing else makes up for what it no longer gets "
                f"from {'its only supplier' if suppliers == 1 else who} of {service}."
            )
        by_service = np.bincount(self._system.service[intake.edges], intake.passed_on)
        services = np.argsort(-by_service, kind="stable")[: np.count_nonzero(by_service > NOTHING)]
        if len(services) == 1:
            return f"All of that loss comes through its supply of {self._services[services[0]]}."
        parts = [
            f"{percent(by_service[service] / by_service.sum(), rough=True)} through {self._services[service]}"
            for service in services
        ]
        return f"Of that loss, {listed([parts[0].replace(' through ', ' comes through ', 1), *parts[1:]])}."

    def _backup(self, row: int) -> list[str]:
        system = self._system
        edges = np.arange(system.first_edge[row], system.first_edge[row + 1])
        sentences = {}
        for edge in edges[system.backup[edges] > 0]:
            service, lasts = self._services[system.service[edge]], int(system.backup[edge])
            if self._trace.losses[min(lasts, system.stages) - 1, system.supplier[edge]] > NOTHING:
                sentences[service] = f"Its backup stands in for lost {service} {self._lasting(lasts)}."
        for code, lasts in self._draws(row):
            if lasts:
                service = self._services[code]
                sentences[service] = f"Its backup stands in for the network's {service} {self._lasting(lasts)}."
        return list(sentences.values())

    def _lasting(self, stages: int) -> str:
        if stages == FOREVER:
            return f"throughout, since it lasts longer than {self._causes.case.assumptions.after}"
        ending = "and then runs out" if stages < self._system.stages else "which is to the end of this scenario"
        return f"for {counted(stages, 'stage')}, {ending}"

    def _chain(self, row: int) -> list[ChainStep]:
        causes, steps = self._causes, self._causes.steps(row)
        told, origin = [], causes.above(steps[0]) if steps else None
        if origin is not None and self._trace.losses[0, origin] > 0.5:
            fails = "is already down" if origin in self._system.down else "fails"
            told.append(ChainStep(origin, f"{self.label(origin)} {fails}."))
        for step in steps:
            last = step is steps[-1]
            told.append(self._crossing(step, last=last) if isinstance(step, Crossing) else self._step(step, last=last))
        return told

    def _crossing(self, step: Crossing, *, last: bool) -> ChainStep:
        reason, guesses = self._pocket(step.shortfall)
        lost = percent(self._trace.losses[step.stage, step.asset], rough=True)
        who = self.name(step.asset) if last else self.label(step.asset)
        words = f"{who} {reason} {self._by(step.stage)} has lost {lost} of its service."
        return ChainStep(step.asset, words, over_network=True, is_guess=bool(guesses), guesses=guesses)

    def _pocket(self, shortfall: Shortfall) -> tuple[str, tuple[str, ...]]:
        """What is said of all its consumers, and the guesses on which that rests."""
        if shortfall not in self._pockets:
            told = f"{self._causes.reason(shortfall, self._naming.labels)}."
            if knows_demand(self._network, shortfall.service):
                short = amount(shortfall.unserved, self._network.rules, shortfall.service)
                told += f" That leaves {counted(len(shortfall.consumers), 'consumer')} short of {short}."
            self._pockets[shortfall] = told, tuple(self._causes.guesses(shortfall, namer=self._naming.labels))
        return self._pockets[shortfall]

    def _by(self, stage: int) -> str:
        return "It" if self._system.settled else f"By stage {stage} it"

    def _step(self, link: Link, *, last: bool) -> ChainStep:
        intake, system = link.intake, self._system
        alike = system.service[intake.edges] == system.service[link.edge]
        reliance = percent(intake.shares[link.position] / intake.shares[alike].sum(), rough=True)
        lost, passed_on = self._trace.losses[intake.stage, intake.asset], intake.passed_on
        part = passed_on[link.position] / passed_on.sum()
        carries = "this link carries" if system.flows is None else "that supplier accounts for"
        words = (
            f"{self.name(intake.asset) if last else self.label(intake.asset)} gets {reliance} of its "
            f"{self._services[system.service[link.edge]]} from {self.name(system.supplier[link.edge])}. "
            f"{self._by(intake.stage)} has lost {percent(lost, rough=True)} of its service, "
            f"and {carries} {'all' if part > 1 - NOTHING else percent(part, rough=True)} of that loss."
        )
        return ChainStep(intake.asset, words, is_guess=bool(self._is_inferred[link.edge]))
