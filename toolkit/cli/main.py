"""The `resilience` command: its subcommands, and how each kind of ending becomes an exit code."""

import importlib
import sys

import typer

app = typer.Typer(
    name="resilience",
    help="Find, and prove, the few infrastructure failures that would hurt a region most.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for (
    name
) in "run db check inventory group analyze what_if sweep people decisions compare query report export archive".split():
    try:
        app.add_typer(importlib.import_module(f"resilience_graph.cli.{name}").app)
    except Exception as error:
        if not (isinstance(error, ModuleNotFoundError) and error.name == f"resilience_graph.cli.{name}"):
            print(f"cli/{name}.py is broken: {error!r}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit: 0 on success, 1 for bad input or a failure, 2 for bad usage, 130 for Ctrl-C."""
    from resilience_graph.errors import ResilienceError
    from resilience_graph.output.terminal import harmless, notices_and_progress

    try:
        with notices_and_progress():
            app(arguments, prog_name="resilience")
    except (ResilienceError, OSError) as error:
        print(f"Error: {harmless(str(error))}", file=sys.stderr)
        sys.exit(1)
