"""The `resilience` command: its subcommands, and how each kind of ending becomes an exit code."""

import gc
import sys
from typing import Annotated, Any

import typer

from resilience_graph.cli import (
    analyze,
    db,
    decisions,
    hazard,
    inventory,
    query,
    repair,
    report,
    results,
    run,
    timeline,
    trust,
)
from resilience_graph.cli.help import show_switches_bare
from resilience_graph.cli.startup import travel_light
from resilience_graph.errors import ResilienceError
from resilience_graph.loaders.terms import command_line_terms, in_terms
from resilience_graph.machine import installed_version
from resilience_graph.output.terminal import notices_and_progress, spell_out_unprintable
from resilience_graph.words import harmless

_COMMANDS = {
    "Start here": (run, db),
    "Build the graph": (inventory,),
    "Ask": (analyze, timeline, decisions, hazard, repair, trust),
    "Show and keep": (report, query, results),
}

app = typer.Typer(
    name="resilience",
    help="Find, and prove, the few infrastructure failures that would hurt a region most.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for heading, modules in _COMMANDS.items():
    for module in modules:
        for command in (*module.app.registered_commands, *module.app.registered_groups):
            command.rich_help_panel = heading
        app.add_typer(module.app)
show_switches_bare(app)


def _show_version(asked: bool) -> None:
    if asked:
        print(installed_version())
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Typer finds the program's own flags here. Messages learn the command's, so that they name no other."""
    context.with_resource(in_terms(command=context.invoked_subcommand, flags=flags_by_command(context.command)))


def flags_by_command(program: Any) -> dict[str, frozenset[str]]:
    """A group of commands, such as db, has the flags of all its members."""
    return {
        name: frozenset(
            flag
            for member in getattr(command, "commands", {name: command}).values()
            for parameter in member.params
            for flag in (*parameter.opts, *parameter.secondary_opts)
        )
        for name, command in program.commands.items()
    }


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit: 0 on success, 1 for bad input or a failure, 2 for bad usage, 130 for Ctrl-C."""
    try:
        with notices_and_progress(), command_line_terms():
            app(arguments, prog_name="resilience")
    except (ResilienceError, OSError) as error:
        print(f"Error: {harmless(str(error))}", file=sys.stderr)
        sys.exit(1)
    except MemoryError:
        print("Error: This machine's memory ran out. Work on a smaller region or file, or free some.", file=sys.stderr)
        sys.exit(1)


def program() -> None:
    """`main` in a process of its own."""
    travel_light()
    spell_out_unprintable()
    try:
        main()
    finally:
        gc.freeze()  # or Python would walk every library's objects once more on its way out
