"""Writes docs/reference/commands.md from the commands' own help: `make docs`."""

from collections import defaultdict
from pathlib import Path

import typer

from resilience_graph.cli.main import app

PAGE = Path(__file__).resolve().parents[1] / "docs/reference/commands.md"
OPENING = """\
# Commands

Results go to stdout; notices and progress go to stderr. The exit code is 0 on success (a time limit counts as one),
1 for bad input or a failure, 2 for bad usage and 130 for Ctrl-C. Wherever a command takes an asset, its key, its id
or its name will do, if that is unambiguous. `make docs` writes this page from `--help`.
"""
SHARED_FROM = 3  # a flag that this many commands share is described once


def commands(group, prefix="resilience"):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix} {name}")
        else:
            yield f"{prefix} {name}", command


def row(parameter):
    if parameter.param_type_name == "argument":
        form = parameter.metavar or parameter.name.upper()
    else:
        form = " / ".join(parameter.opts + parameter.secondary_opts)
        form += "" if parameter.is_flag else f" {parameter.metavar or 'VALUE'}"
    usual = "the current folder" if parameter.default == Path() else parameter.default
    default = "" if usual is None or isinstance(usual, bool) else f" Default: {usual}."
    # Markdown's dialects disagree on how to escape a | inside backticks in a table.
    form = f"<code>{form}</code>" if "|" in form else f"`{form}`"
    return "| " + " | ".join(cell.replace("|", "&#124;") for cell in (form, (parameter.help or "") + default)) + " |"


def table(rows):
    return ["", "| Argument | Meaning |", "|---|---|", *rows] if rows else []


def page():
    found = dict(commands(typer.main.get_command(app)))
    users = defaultdict(list)
    for command in found.values():
        for parameter in command.params:
            users[row(parameter)].append(parameter)
    shared = {text for text, uses in users.items() if len(uses) >= SHARED_FROM and uses[0].param_type_name == "option"}

    lines = [OPENING.rstrip()]
    for name, command in found.items():
        lines += ["", f"## `{name}`", "", command.help.strip()]
        lines += table([row(each) for each in command.params if row(each) not in shared])
        if flags := [f"`{each.opts[0]}`" for each in command.params if row(each) in shared]:
            lines += ["", f"[Shared flags](#shared-flags): {', '.join(flags)}."]
    lines += ["", "## Shared flags", *table([text for text in users if text in shared])]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
