"""Sampling the failures that a footprint or a storm would cause, and their cascades."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph import progress
from resilience_graph.cascade.sampling import Experiment, chunks, sample
from resilience_graph.case import MODEL, Case, Data, prepare
from resilience_graph.case.supply import people_by_service, people_sentence, people_without
from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs.footprint_options import FOOTPRINT, FootprintOptions
from resilience_graph.inputs.table_options import TableOptions
from resilience_graph.inputs.tracks import read_track
from resilience_graph.model import (
    Choice,
    Flags,
    Floats,
    Network,
    Settings,
    Status,
    checks,
    matching,
    public,
    rows_named,
)
from resilience_graph.model.fragility import Fragility
from resilience_graph.model.network import can_fail
from resilience_graph.model.storm import GALE_KT, Track, passage_cautions
from resilience_graph.solvers.methods import solve
from resilience_graph.solvers.narrowing import narrowed
from resilience_graph.studies.batch import BATCH, run_batch
from resilience_graph.studies.hazard.exposure import Exposed, expose
from resilience_graph.studies.hazard.intensity import Intensity
from resilience_graph.studies.hazard.wording import summarise
from resilience_graph.studies.result import ENDING_KEYS, NAMING_COLUMNS, StudyResult, save
from resilience_graph.studies.what_if.causes import Causes, notes_on
from resilience_graph.summary import Summary, plain
from resilience_graph.words import command, in_words, labels, listed, listed_in_full, option, percent

_NOTICED_PART = 0.001  # of a site's service
_Z_95 = 1.959964  # standard errors to either side of a 95% interval
_EXCEEDED = (0.999, 0.99, *(np.arange(95, 0, -5) / 100).tolist(), 0.02, 0.01, 0.005, 0.002, 0.001)


@dataclass(frozen=True)
class WorstCase:
    """The worst failures inside the footprint, or where a storm brings 34 kt or more, however unlikely."""

    k: int  # lower than asked if fewer assets are exposed
    assets: tuple[str, ...]
    loss: float
    status: Status
    bound: float | None
    people_without: Mapping[str, float]  # by service; empty unless weights are people


class Hazard(StudyResult):
    """The losses that a hazard would cause.

    `assets` has the columns key, name, class, inside, intensity, failure_chance and outage_chance, the likeliest outage
    first. A line's intensity is the greatest along it. `exceedance` gives the loss that is exceeded with each
    probability. `losses` has each sample's loss. `intensity` names the footprint's column or band, with its `unit`
    and the `used_unit` that it was converted to.
    """

    _kind = "hazard"
    _json_keys = ("footprint", "storm", "samples", "expected_loss", "confidence_interval", "full_service",
                  "exceedance", "assets", "worst", "people_without", "intensity", "notes", *ENDING_KEYS)  # fmt: skip
    _asset_columns = dict.fromkeys(["hazard_intensity", "failure_chance", "outage_chance"], "float")

    footprint: str  # the file's name, or the track's
    storm: str | None  # its name, if the hazard is a track
    expected_loss: float
    confidence_interval: tuple[float, float] | None  # 95%, of the expected loss; None for a single sample
    full_service: float
    losses: pd.Series
    exceedance: pd.DataFrame
    assets: pd.DataFrame
    worst: WorstCase | None
    people_without: Mapping[str, float]  # by service, on average; empty unless weights are people
    intensity: Intensity | None  # None for a storm, and for curves that need none
    notes: tuple[str, ...]  # what had to be assumed
    _about: str  # the intensity in words
    _last_stage: tuple[float, float]  # the part of all service lost then, on average and in the worst case
    _protected: tuple[tuple[str, ...], int]  # the classes and assets in words, and how many of them are reached
    _harms: tuple[str, str]  # in words, on average and in the worst case; or empty
    _fragility: Fragility
    _reached: pd.Series  # by row of `assets`: it can fail, and lies in the footprint or the storm's gales
    _cautions: tuple[str, ...]

    @property
    def samples(self) -> int:
        """How many were finished."""
        return len(self.losses)

    def to_dict(self) -> dict[str, Any]:
        curves = {name: getattr(self._fragility, name) for name in ("name", "unit", "illustrative")}
        return super().to_dict() | {"fragility": curves}

    def _asset_values(self) -> pd.DataFrame:
        return self.assets.set_index("key").rename(columns={"intensity": "hazard_intensity"})

    def _stored_json(self) -> dict[str, Any]:
        return self.to_dict() | {"assets": plain(self.assets.head(100))}  # each asset's own row is on its node

    def _summary(self) -> Summary:
        return summarise(self)


@public(FOOTPRINT, MODEL, BATCH)
def hazard(
    data: Data,
    footprint: str | Path | None = None,
    *,
    storm: str | Path | None = None,
    storm_name: str | None = None,
    fragility: str | Path | pd.DataFrame | None = None,
    samples: int = 10_000,
    seed: int = 0,
    outage_below: float = 0.5,
    k: int = 5,
    time_limit: float | None = None,
    protected: str | Sequence[str] | None = None,
    write: bool = True,
    **options: Any,
) -> Hazard:
    """Sample the failures that a hazard would cause, and follow their cascades. Ctrl-C returns the finished samples.

    Parameters
    ----------
    footprint : str or Path, optional
        Polygons, a raster, a grid of points, or a ShakeMap's grid.xml.
    storm, storm_name : str or Path, and str, optional
        Or a storm's track, as HURDAT2, IBTrACS or a table of fixes; and which storm, if the file has several.
    fragility : str, Path or DataFrame, optional
        A table of curves, or the name of a shipped set. A storm takes `hurricane` unless told.
    samples : int, default 10000
        How many times to draw the failures.
    outage_below : float, default 0.5
        The service level under which an asset is out.
    k : int, default 5
        The worst k failures inside the footprint are found too; 0 leaves that out.
    time_limit : float, optional
        Seconds allowed for those.
    protected : str or sequence of str, optional
        Classes or assets that take no damage.
    """
    samples = checks.whole_number(samples, "The number of samples", most=10_000_000)
    seed, k = checks.seed(seed), checks.whole_number(k, "k", least=0)
    outage_below = checks.number(outage_below, "The service level of an outage", most=1, exclusive=True)
    settings = Settings(method="search", time_limit=time_limit)
    reading, tables = FootprintOptions.among(options).stated(), TableOptions.among(options)
    path = _one_source(footprint, storm, storm_name, reading)
    track = None if storm is None else read_track(path, name=storm_name, options=tables)

    case = prepare(data, {**options, "protected": protected, "outside": True})
    network, system, threat = case.network, case.system, case.threat
    met = expose(
        network, footprint=footprint, track=track, fragility=fragility, protected=threat.protected, illustrative=True,
        tables=tables, **reading,
    )  # fmt: skip
    curves, peaks, chances = met.curves, met.intensity, met.chances[0].copy()
    exposed = (peaks > 0) & can_fail(network)
    reached = exposed if met.wind_kt is None else exposed & met.places.any_by_asset(met.wind_kt >= GALE_KT)
    cautions, left_out = tuple(_of_passage(met, track)), _left_out(network, met)
    for caution in cautions:
        log.warning("%s", caution)
    chances[system.down] = 1

    experiment = Experiment(system, np.flatnonzero(exposed), chances[exposed], seed, outage_below)
    tasks = chunks(samples, system.asset_count)
    batch = run_batch(sample, experiment, tasks, title="Sampling", **options)
    losses = np.concatenate([tally.losses for tally in batch.results])
    outages = sum(tally.outages for tally in batch.results) / len(losses)
    search = k and not batch.interrupted
    worst, causes = _worst_case(case, reached, k, settings) if search else (None, None)
    mean_lost = np.sum([tally.lost for tally in batch.results], axis=0, keepdims=True) / len(losses)
    people = people_without(network, system, mean_lost)
    last_stages = (mean_lost[0], causes.trace.losses[-1] if causes else mean_lost[0] * 0)
    on_average, at_worst = (float(np.average(lost, weights=system.weights)) for lost in last_stages)
    guesses = causes.guesses(subject="The worst case") if causes else []
    own_notes = _own_notes(case, met, left_out)

    assets = _asset_table(network, peaks, chances, outages)
    source = {"footprint": path} if track is None else {"storm": path, "storm_name": storm_name}
    sampling = {"samples": samples, "seed": seed, "outage_below": outage_below, "k": k, "time_limit": time_limit}
    stated = {"fragility": curves.name if fragility is None else fragility, "protected": threat.protected}
    study = Hazard(
        footprint=path.name,
        storm=track.name if track else None,
        expected_loss=float(losses.mean()),
        confidence_interval=_confidence_interval(losses, system.full_service),
        full_service=system.full_service,
        losses=pd.Series(losses, name="loss"),
        exceedance=_exceedance(losses),
        assets=assets,
        worst=worst,
        people_without=people_by_service(people),
        intensity=met.used,
        notes=(*notes_on(case), *(track.notes if track else ()), *met.notes, *own_notes, *guesses),
        _about=met.about,
        _last_stage=(on_average, at_worst),
        _protected=(_in_words(network, threat.protected), int((matching(network, threat.protected) & reached).sum())),
        _harms=(people_sentence(people) if len(people) else "", causes.harm() if causes else ""),
        interrupted=batch.interrupted or (worst is not None and worst.status is Status.INTERRUPTED),
        _fragility=curves,
        _reached=assets["key"].isin(network.assets["key"][reached]),
        _cautions=(*met.cautions, *cautions, *filter(None, [left_out])),
        _provenance=case.provenance(source | reading | tables.given() | sampling | stated),
    )
    return save(study, data, write)


def _one_source(
    footprint: str | Path | None, storm: str | Path | None, storm_name: str | None, reading: Mapping[str, Any]
) -> Path:
    if footprint is not None and storm is None:
        if storm_name is not None:
            raise ResilienceError(f"{option('storm_name')} picks a storm from a track. Give that as {option('storm')}.")
        return Path(footprint)
    if storm is not None and footprint is None:
        if unused := [option(name) for name, value in reading.items() if value is not None]:
            raise ResilienceError(f"Leave out {listed(unused)}: a track has no use for what describes a footprint.")
        return Path(storm)
    raise ResilienceError(f"Give one hazard: either a footprint, or a storm's track with {option('storm')}.")


def _in_words(network: Network, names: Sequence[str]) -> tuple[str, ...]:
    """The classes, then the assets. An asset that the region does not draw on keeps the name given."""
    assets = [name for name in names if name not in network.rules.classes]
    rows = {name: row for name, row in zip(assets, rows_named(network, assets), strict=True) if row >= 0}
    found = dict(zip(rows, labels(network.assets.iloc[list(rows.values())]), strict=True))
    classes = [in_words(name) for name in names if name not in assets]
    whole = [f"all {listed_in_full(classes)} assets"] * bool(classes)
    return (*whole, *(found.get(name, name) for name in assets))


def _of_passage(met: Exposed, track: Track | None) -> Iterator[str]:
    if track is not None and met.wind_kt is not None:
        yield from passage_cautions(track, met.places.latitude, met.places.longitude, met.wind_kt)


def _left_out(network: Network, met: Exposed) -> str | None:
    """The partial losses, if they are large enough to mislead."""
    parts = -np.expm1(-met.faults)
    if (noticed := parts >= _NOTICED_PART).any():
        means = pd.Series(parts).groupby(network.assets["class"].to_numpy()).mean()
        each = (f"{name} {percent(means[name], rough=True)}" for name in sorted(set(network.assets["class"][noticed])))
        return (
            "These figures count only assets that fail outright, so they understate the loss. The curves also take a "
            f"part of the service of sites that stand, through their local lines (on average: {listed(each)}). "
            f"To count that, use {command('timeline')}."
        )
    return None


def _own_notes(case: Case, met: Exposed, left_out: str | None) -> Iterator[str]:
    if len(met.chances) > 1:
        yield "Where a curve has several states of damage, an asset fails in any that stops it. Repairs play no part."
    if left_out:
        yield left_out
    elif met.curves.partial:
        yield (
            "An asset here fails wholly or not at all. The partial loss of sites that stand, through their local "
            "lines, is not counted, so a timeline of the same hazard loses more. "
            f"To count it, use {command('timeline')}."
        )
    if case.system.flows is not None:
        yield "Samples take a quick dispatch of the networks, which may overstate a loss but never understates one."


def _confidence_interval(losses: Floats, full_service: float) -> tuple[float, float] | None:
    if len(losses) < 2:
        return None
    mean, margin = float(losses.mean()), _Z_95 * float(losses.std(ddof=1)) / math.sqrt(len(losses))
    return max(0.0, mean - margin), min(full_service, mean + margin)


def _exceedance(losses: Floats) -> pd.DataFrame:
    """Only as far into each tail as the samples reach."""
    probability = np.array([p for p in _EXCEEDED if p == 0.5 or min(p, 1 - p) * len(losses) >= 1 - 1e-9])
    beyond = np.floor(probability * len(losses) + 1e-9).astype(int)  # how many samples may lose more
    return pd.DataFrame({"loss": np.sort(losses)[::-1][beyond], "probability": probability})


def _asset_table(network: Network, intensity: Floats, chances: Floats, outages: Any) -> pd.DataFrame:
    """An outside supplier's own suppliers may lie beyond the extract, so its chance of outage is not known."""
    assets = network.assets[[*NAMING_COLUMNS, "inside"]].assign(
        intensity=intensity, failure_chance=chances, outage_chance=np.where(network.assets["inside"], outages, np.nan)
    )
    shown = assets[assets["inside"] | (assets["intensity"] > 0)]
    return shown.sort_values("outage_chance", ascending=False, kind="stable", ignore_index=True)


def _worst_case(case: Case, exposed: Flags, k: int, settings: Settings) -> tuple[WorstCase | None, Causes | None]:
    try:
        anywhere = case.candidates.problem(1)
    except ResilienceError:  # everything is protected or down
        return None, None
    problem = narrowed(dataclasses.replace(anywhere, k=k), exposed[anywhere.members])
    if problem is None:
        return None, None
    if case.system.flows is not None:
        settings = dataclasses.replace(settings, method="auto")
    with progress.task("Finding the worst failures in the footprint"):
        result = solve(problem, settings, case.evaluator)
    worst = result.choices[0] if result.choices else Choice((), case.evaluator.base_loss)  # stopped at once
    rows = problem.assets_of(worst.candidates)
    keys, causes = tuple(case.network.assets["key"].iloc[rows]), Causes(case, rows)
    return WorstCase(len(keys), keys, float(worst.loss), result.status, result.bound, causes.people_without), causes
