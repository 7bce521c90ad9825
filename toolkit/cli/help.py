"""Help that shows a switch as it is typed. Typer would put <bool> after it, as if it took a value."""

from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup


class _Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _bare(self.get_params(ctx))
        super().format_help(ctx, formatter)


class _Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _bare(self.get_params(ctx))
        super().format_help(ctx, formatter)


def _bare(parameters: list[Any]) -> None:
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""


def show_switches_bare(app: typer.Typer) -> None:
    """In the app and in every command under it."""
    app.info.cls = _Group
    for command in app.registered_commands:
        command.cls = _Command
    for group in app.registered_groups:
        if group.typer_instance:
            show_switches_bare(group.typer_instance)
