"""The commands that ask how far an answer can be trusted."""

from pathlib import Path
from typing import Annotated, Any

import typer

import resilience_graph as rg
from resilience_graph.case import MODEL, SINGLE_ASSETS, THREAT
from resilience_graph.cli.common import DataFlags, Seed, SetSize, Write
from resilience_graph.cli.flags import panel, subcommand
from resilience_graph.cli.values import numbers
from resilience_graph.studies.batch import BATCH

app = typer.Typer()
_varied = panel("What to vary")


@subcommand(app, MODEL, SINGLE_ASSETS, BATCH)
def sensitivity(
    data: DataFlags,
    k: SetSize = 5,
    top: Annotated[int, typer.Option(metavar="N", help="The top N single failures count as critical too.")] = 10,
    vary_rules: Annotated[
        list[str] | None,
        _varied(
            metavar="RULES",
            help="A shipped set, a TOML file or nearest=N to try. Default: your own, varied within reason. Repeatable.",
        ),
    ] = None,
    keep_rules: Annotated[bool, _varied("--keep-rules", help="Do not vary the rules.")] = False,
    vary_delta: Annotated[str | None, _varied(metavar="δ,δ…", help="The values to try. Default: 0,0.1,0.3.")] = None,
    vary_demand: Annotated[
        str | None, _varied(metavar="F,F…", help="Factors on the networks' demand. Default: 0.8,1.2.")
    ] = None,
    vary_ratings: Annotated[
        str | None, _varied(metavar="F,F…", help="Factors on links' guessed capacities. Default: 0.5,2.")
    ] = None,
    weight_draws: Annotated[int, _varied(metavar="N", help="Random sets of weights; 0 keeps the weights.")] = 10,
    weight_spread: Annotated[float, _varied(metavar="F", help="A class's weight moves by up to this factor.")] = 2.0,
    seed: Seed = 0,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds allowed for each run.")] = None,
    write: Write = True,
    **options: Any,
) -> "rg.Sensitivity":
    """Show which assets stay critical when the rules, weights, δ, demand and guessed ratings change."""
    if keep_rules and vary_rules:
        raise typer.BadParameter("give --vary-rules or --keep-rules, not both.")
    options["vary_rules"] = [] if keep_rules else vary_rules or None
    for name, text in {"delta": vary_delta, "demand": vary_demand, "ratings": vary_ratings}.items():
        options[f"vary_{name}"] = None if text is None else numbers(text, f"--vary-{name}")
    options |= {"weight_draws": weight_draws, "weight_spread": weight_spread, "seed": seed, "time_limit": time_limit}
    with data.open() as source:
        return rg.sensitivity(source, k=k, top=top, write=write, **options)


@subcommand(app, MODEL, THREAT, BATCH)
def survey(
    data: DataFlags,
    analysis: Annotated[
        str | None, typer.Argument(metavar="ID", help="A recorded analysis. Default: the latest.")
    ] = None,
    top: Annotated[int, typer.Option(metavar="N", help="How many guesses to list.")] = 20,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV sheet to fill in, which load-dependencies takes back.")
    ] = None,
    k: Annotated[
        str | None, typer.Option("-k", metavar="K", help="How many fail: 3, 1-5 or 2,5. Default: the analysis's, or 5.")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds allowed for all the solving.")] = None,
    write: Write = True,
    **options: Any,
) -> "rg.Survey":
    """List the guessed dependencies, joins and ratings to go and check: those on which the worst sets rest most.

    With no -k and none of the model's flags, it examines the latest analysis under that analysis's own settings.
    """
    with data.open() as source:
        return rg.survey(
            source, top=top, out=out, analysis=analysis, k=k, time_limit=time_limit, write=write, **options
        )
