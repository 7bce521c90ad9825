"""Queries for people, each of which pastes into Neo4j Browser as it is, and Browser's style.

The queries are written once, as the templates in cypher/saved, which share how they choose an analysis, find an asset
and explain themselves. The .cypher files here are their tables, written out by `python -m tools.write_queries`.

A query's first line is the question that it answers. Its settings open it in this form:

    WITH
      20 AS top, // what the setting means
      null AS asset // ...
"""

import re
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import jinja2

_SETTING = re.compile(r"^  (?P<default>null|[0-9.]+) AS (?P<name>\w+)(?P<rest>,? // )", re.MULTILINE)
_OF_ANALYSIS = "region, result.id AS analysis_id, coalesce(result.stale, false) AS stale"


@dataclass(frozen=True)
class SavedQuery:
    name: str

    @property
    def text(self) -> str:
        """As a table for people: few columns, rounded, and a note."""
        return _written(self.name, "table")

    @property
    def picture(self) -> str:
        """As the nodes and relationships for Browser to draw."""
        return _written(self.name, "picture")

    @property
    def question(self) -> str:
        return self.text.partition("\n")[0].removeprefix("// ")

    @property
    def settings(self) -> list[str]:
        return [setting["name"] for setting in _SETTING.finditer(self.text)]

    @property
    def in_full(self) -> str:
        """For programs: every column and digit. The map `$given` replaces defaults, so that one plan serves all."""
        return _SETTING.sub(
            r"  coalesce($given.\g<name>, \g<default>) AS \g<name>\g<rest>", _written(self.name, "in full")
        )


def saved_queries() -> dict[str, SavedQuery]:
    """Every query by name, in the order in which a planner would ask them."""
    names = ["ranking", "worst-sets", "cascade", "depends-on", "dependants", "single-points", "near", "groups", "areas"]
    names += ["network", "shortages", "supply-routes", "cuts-off", "analyses"]
    return {name: SavedQuery(name) for name in names}


def style() -> str:
    """The text of style.grass."""
    return resources.files(__name__).joinpath("style.grass").read_text(encoding="utf-8")


@cache
def _written(name: str, form: str) -> str:
    given = {"form": form, "in_full": form == "in full"}
    parts = _templates().get_template("_parts.jinja").make_module(given)
    return (
        _templates().get_template(f"{name}.jinja").render(given, parts=parts, of_analysis=_OF_ANALYSIS).strip() + "\n"
    )


@cache
def _templates() -> "jinja2.Environment":
    import jinja2

    folder = resources.files("resilience_graph.cypher") / "saved"
    loader = jinja2.FunctionLoader(lambda name: (folder / name).read_text(encoding="utf-8"))
    return jinja2.Environment(loader=loader, trim_blocks=True, lstrip_blocks=True)  # no user's text goes through it
