"""`resilience check`."""

from pathlib import Path
from typing import Annotated

import typer

from resilience_graph.cli.options import Json, RulesName, grouped
from resilience_graph.cli.reading import CheckFlags

app = typer.Typer()


@app.command()
@grouped
def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of assets or of dependencies.")],
    flags: CheckFlags,
    kind: Annotated[
        str | None, typer.Option(metavar="assets|dependencies", help="What to read. Default: what the columns suggest.")
    ] = None,
    rules: RulesName = None,
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Write the rows in the standard columns.")] = None,
    study: Annotated[
        Path | None, typer.Option(metavar="TOML", help="Write what was understood as a study file, or add it to one.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Read a file as loading would, and say what was understood. Needs no database."""
    from resilience_graph.inputs.check import check
    from resilience_graph.output.terminal import show

    show(check(file, kind=kind, rules=rules, out=out, study=study, **flags.options()), as_json=as_json)
