"""The case that a study in time starts from."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from resilience_graph.cascade.depth import depth_of
from resilience_graph.cascade.hours.clock import Clock
from resilience_graph.case.options import HOURS, MOST_STAGES, Assumptions, InTime, Threat
from resilience_graph.case.prepared import Case
from resilience_graph.case.source import Data, source_of
from resilience_graph.case.system import Needs, loop_in_words, unstaged_system
from resilience_graph.model import Network, Provenance, edges_of
from resilience_graph.model.problem import Indices
from resilience_graph.words import option


class HourlyCase(Case):
    """Its system is settled with no backup, which says what each consumer is worth. The clock has the hours."""

    def __init__(self, network: Network, options: Mapping[str, Any]) -> None:
        self.in_time = InTime.among(options)
        given = {keyword: options[keyword] for keyword in HOURS if keyword in options}
        self.network, self.threat = network, Threat(outside=True)
        self.assumptions = Assumptions.among(given | {"delta": self.in_time.delta, "settled": True})
        system, notes, _ = unstaged_system(network, self.assumptions)
        flows = system.flows
        if system.backup.any() or (flows is not None and flows.backup.any()):
            notes.append(
                f"Backup in stages is no length of time, so it does not count here. Give hours with {option('backup')}."
            )
        flows = flows and dataclasses.replace(flows, backup=0 * flows.backup)
        system = dataclasses.replace(system, backup=0 * system.backup, flows=flows)
        depth = depth_of(system)
        if len(depth.loop):
            notes.append(
                f"Supply runs in a loop ({loop_in_words(network, depth.loop)}). Each hour has the least losses "
                "that fit, which is slow to find, and can be nearly everything. The lifelines rules have no loops."
            )
        self.system = dataclasses.replace(system, stages=min(depth.stages, MOST_STAGES) or system.stages)
        self.notes = tuple(notes)
        self.clock = self._clock()

    @property
    def needs(self) -> tuple[Indices, Indices]:
        """The asset and the service of each entry of the clock: the edges, then the nodes of the networks."""
        asset, service, flows = edges_of(self.network).dependant, self.system.service, self.system.flows
        return (asset, service) if flows is None else (np.append(asset, flows.node), np.append(service, flows.service))

    def _clock(self) -> Clock:
        system, needs, priority = self.system, Needs(self.network, *self.needs), np.empty(0)
        if system.flows is not None:
            from resilience_graph.cascade.flows.dispatch import Dispatch

            priority = Dispatch(system).priorities()
        return Clock(system, needs.backup(self.assumptions)[1], needs.refuelled(self.in_time.refuelled), priority)

    def provenance(self, own: Mapping[str, Any], **others: Any) -> Provenance:
        given = self.assumptions.to_dict() | self.in_time.to_dict()
        return Provenance.now(self.network, {**own, **{keyword: given[keyword] for keyword in HOURS}, **others})


def prepare_hours(data: Data, options: Mapping[str, Any]) -> HourlyCase:
    region = Assumptions.among({"region": options.get("region")}).region
    case = HourlyCase(source_of(data).network(region, stages=MOST_STAGES), options)
    case.checked()
    return case
