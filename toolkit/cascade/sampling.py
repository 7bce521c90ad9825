"""Seeded samples of independent failures, and what they add up to."""

from dataclasses import dataclass

import numpy as np

from resilience_graph.cascade.closed_form import Cascade
from resilience_graph.model.problem import Floats, Indices, System

_CELLS_PER_CHUNK = 250_000  # samples times assets: a fraction of a second's work, in a few megabytes


@dataclass(frozen=True, eq=False)
class Experiment:
    system: System
    exposed: Indices  # the assets that get a random number
    chances: Floats  # that each of those fails
    seed: int
    outage_below: float  # service level at the last stage


@dataclass(frozen=True, eq=False)
class Tally:
    losses: Floats  # by sample
    outages: Indices  # by asset: in how many samples it was out


def chunks(samples: int, asset_count: int) -> list[range]:
    size = max(10, min(1000, _CELLS_PER_CHUNK // asset_count))
    return [range(start, min(start + size, samples)) for start in range(0, samples, size)]


def sample(experiment: Experiment, numbers: range) -> Tally:
    """Sample n always takes the nth stretch of the seed's stream, however the samples are divided."""
    stream = np.random.PCG64(experiment.seed)
    stream.advance(numbers.start * len(experiment.exposed))
    draws = np.random.Generator(stream).random((len(numbers), len(experiment.exposed)))
    failed = np.zeros((len(numbers), experiment.system.asset_count), dtype=bool)
    failed[:, experiment.exposed] = draws < experiment.chances
    losses, last_stage = Cascade(experiment.system).simulate(failed)
    is_out = 1 - last_stage < experiment.outage_below - 1e-9  # a level exactly at the threshold is not an outage
    return Tally(losses, is_out.sum(axis=0, dtype=np.int32))
