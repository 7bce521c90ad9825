"""`resilience harden`, `hazard`, `repair` and `sensitivity`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from resilience_graph.cli.batch import BatchFlags
from resilience_graph.cli.options import DataFlags, FallibleFlags, Json, ModelFlags, grouped, pairs, panel

if TYPE_CHECKING:
    from resilience_graph.studies.recorded import Study

app = typer.Typer()
_footprint, _varied = panel("Footprint"), panel("What to vary")

Failures = Annotated[int, typer.Option("-k", metavar="K", help="How many assets fail.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same results.")]
Write = Annotated[bool, typer.Option(help="Write the results to the graph.")]


def show_study(study: "Study", *, as_json: bool) -> None:
    """Print what was finished, then exit as the way it ended requires."""
    from resilience_graph.output.terminal import show

    show(study, as_json=as_json)
    if study.interrupted or study.write_error:
        raise typer.Exit(130 if study.interrupted else 1)


@app.command()
@grouped
def harden(
    budget: Annotated[float, typer.Option(metavar="B", help="What may be spent; with no costs, how many assets.")],
    data: DataFlags,
    model: ModelFlags,
    threat: FallibleFlags,
    k: Failures = 5,
    cost: Annotated[
        list[str] | None, typer.Option(metavar="CLASS|ASSET=C", help="Its cost to protect. Default: 1.")
    ] = None,
    costs: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of asset or class, and cost.")] = None,
    steps: Annotated[int, typer.Option(metavar="N", help="Steps in the curve of loss against budget.")] = 5,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds allowed in all.")] = None,
    write: Write = True,
    as_json: Json = False,
) -> None:
    """Find and prove the assets to protect so that the worst k failures hurt least."""
    from resilience_graph.model.threat import checked_costs
    from resilience_graph.studies.harden import harden

    prices = checked_costs(costs or {}) | pairs(cost, "--cost", "CLASS=COST or ASSET=COST", float)
    options = {**model.options(), **threat.options(), "steps": steps, "time_limit": time_limit, "write": write}
    with data.open() as source:
        show_study(harden(source, budget=budget, k=k, costs=prices, **options), as_json=as_json)


@app.command()
@grouped
def hazard(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The footprint: polygons, or a GeoTIFF.")],
    data: DataFlags,
    model: ModelFlags,
    batch: BatchFlags,
    fragility: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Curves by class, or the illustrative wind_kt, depth_m or pga_g."),
    ] = None,
    intensity: Annotated[str | None, _footprint(metavar="COLUMN|BAND", help="Where the intensity is.")] = None,
    crs: Annotated[str | None, _footprint(metavar="EPSG:N", help="Its coordinate system, if it states none.")] = None,
    layer: Annotated[str | None, _footprint(metavar="L", help="The layer, if it has several.")] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="How many times to draw the failures.")] = 10_000,
    seed: Seed = 0,
    outage_below: Annotated[float, typer.Option(metavar="LEVEL", help="Service under this is an outage.")] = 0.5,
    k: Annotated[int, typer.Option("-k", metavar="K", help="Find the worst K in the footprint; 0 skips it.")] = 5,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds allowed for the worst K.")] = None,
    protect: Annotated[list[str] | None, typer.Option(metavar="CLASS|ASSET", help="These take no damage.")] = None,
    write: Write = True,
    as_json: Json = False,
) -> None:
    """Estimate what a storm, flood or earthquake would cost, and each asset's chance of outage."""
    from resilience_graph.studies.hazard import hazard

    options = {**model.options(), **batch.options(), "protected": protect, "write": write}
    options |= {"fragility": fragility, "intensity": intensity, "crs": crs, "layer": layer}
    options |= {"samples": samples, "seed": seed, "outage_below": outage_below, "k": k, "time_limit": time_limit}
    with data.open() as source:
        show_study(hazard(source, file, **options), as_json=as_json)


@app.command()
@grouped
def repair(
    data: DataFlags,
    model: ModelFlags,
    names: Annotated[list[str] | None, typer.Argument(metavar="ASSET…", help="The failed assets or classes.")] = None,
    failed: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Or a table of them: asset, and optionally duration.")
    ] = None,
    crews: Annotated[int, typer.Option(metavar="N", help="How many repairs can go on at once.")] = 1,
    duration: Annotated[
        list[str] | None, typer.Option(metavar="CLASS|ASSET=T", help="How long its repair takes. Default: 1.")
    ] = None,
    durations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of asset or class, and duration.")
    ] = None,
    write: Write = True,
    as_json: Json = False,
) -> None:
    """Order the repairs of failed assets so that the least service is lost over time."""
    from resilience_graph.studies.repair import checked_durations, repair

    if bool(names) == bool(failed):
        raise typer.BadParameter("either name the failed assets, or give a table of them with --failed.")
    times = checked_durations(durations) | pairs(duration, "--duration", "CLASS=TIME or ASSET=TIME", float)
    with data.open() as source:
        study = repair(source, failed or names or (), crews=crews, durations=times, write=write, **model.options())
        show_study(study, as_json=as_json)


@app.command()
@grouped
def sensitivity(
    data: DataFlags,
    model: ModelFlags,
    threat: FallibleFlags,
    batch: BatchFlags,
    k: Failures = 5,
    top: Annotated[int, typer.Option(metavar="N", help="The top N single failures count as critical too.")] = 10,
    vary_rules: Annotated[
        list[str] | None,
        _varied(metavar="RULES", help="A shipped set or a TOML file to try in place of the usual ones. Repeatable."),
    ] = None,
    keep_rules: Annotated[bool, _varied("--keep-rules", help="Do not vary the rules.")] = False,
    vary_delta: Annotated[str | None, _varied(metavar="δ,δ…", help="The values to try. Default: 0,0.1,0.3.")] = None,
    weight_draws: Annotated[int, _varied(metavar="N", help="Random sets of weights; 0 keeps the weights.")] = 10,
    weight_spread: Annotated[float, _varied(metavar="F", help="A class's weight moves by up to this factor.")] = 2.0,
    seed: Seed = 0,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds allowed for each run.")] = None,
    write: Write = True,
    as_json: Json = False,
) -> None:
    """Show which assets stay critical when the rules, weights and δ change."""
    from resilience_graph.studies.sensitivity import sensitivity

    if keep_rules and vary_rules:
        raise typer.BadParameter("give --vary-rules or --keep-rules, not both.")
    try:
        deltas = None if vary_delta is None else [float(part) for part in vary_delta.split(",")]
    except ValueError:
        raise typer.BadParameter(f"write it as 0,0.2,0.5, not as {vary_delta!r}.", param_hint="--vary-delta") from None
    options = {**model.options(), **threat.options(), **batch.options(), "time_limit": time_limit, "write": write}
    options |= {"vary_rules": [] if keep_rules else vary_rules or None, "vary_delta": deltas}
    options |= {"weight_draws": weight_draws, "weight_spread": weight_spread, "seed": seed}
    with data.open() as source:
        show_study(sensitivity(source, k=k, top=top, **options), as_json=as_json)
