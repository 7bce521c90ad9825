"""Joins the template, the styles and the scripts of `page/` into one file."""

import base64
import hashlib
import re
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup

from resilience_graph.model.record import compact_json
from resilience_graph.output.report.tiles import Tiles
from resilience_graph.summary import Chart, Table, plain
from resilience_graph.words import counted, percent

_LIBRARIES = {"leaflet.min.js": "leaflet.LICENSE.txt", "chart.min.js": "chart.LICENSE.txt"}
_MAP = ("common", "symbols", "charts", "tables", "layers", "lines", "names", "tiles", "map", "slider")
# Each is joined into a module of its own, so the two maps share their code but not their data or their elements.
_MODULES = {
    "": (*_MAP, "rankings", "links", "spread", "why", "details", "card", "explorer", "main"),
    "timeline-": (*_MAP, "timeline-map", "timeline-curves", "timeline"),
}
_STYLES = ("page", "tables", "explorer", "map", "details", "timeline", "narrow", "print")


def render(*, data: dict[str, Any], timeline_data: dict[str, Any] | None, tiles: Tiles | None, **content: Any) -> str:
    """The data is for the scripts, and `content` for the template."""
    libraries = [_library(script, licence) for script, licence in _LIBRARIES.items()]
    shared = {"tiles": tiles and tiles.to_dict()}
    given = {prefix: own | shared for prefix, own in zip(_MODULES, (data, timeline_data), strict=True) if own}
    modules = {prefix: _module(prefix) for prefix in given}
    style = "\n".join([_read("vendor", "leaflet.css"), *(_read("styles", f"{name}.css") for name in _STYLES)])

    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: _read("templates", name)),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(chart_spec=_chart_spec, counted=counted, percent=percent, shown_rows=_shown_rows)
    return templates.get_template("report.html").render(
        policy=_policy([*libraries, *modules.values()], style, tiles),
        tiles=tiles,
        libraries=[Markup(each) for each in libraries],
        modules=[(prefix, Markup(_json(own)), Markup(modules[prefix])) for prefix, own in given.items()],
        style=Markup(style),
        **content,
    )


def _read(*path: str) -> str:
    return resources.files(__package__).joinpath("page", *path).read_text(encoding="utf-8")


def _module(prefix: str) -> str:
    """The ids of its elements start with `prefix`."""
    return "\n".join([f'const PREFIX = "{prefix}";', *(_read("scripts", f"{name}.js") for name in _MODULES[prefix])])


def _library(script: str, licence: str) -> str:
    """With its licence, which must travel with each copy, and without its pointer to a source map."""
    code = re.sub(r"//# sourceMappingURL=\S+", "", _read("vendor", script))
    return f"/*\n{_read('vendor', licence)}*/\n{code}"


def _policy(scripts: list[str], style: str, tiles: Tiles | None) -> str:
    """Only these very scripts run, and nothing but map tiles can be fetched."""

    def digest(text: str) -> str:
        return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"

    servers = " ".join(tiles.origins) if tiles else ""
    fetched = f"img-src data: {servers}; object-src {servers}" if tiles else "img-src data:"  # see tiles.js
    return (
        f"default-src 'none'; script-src {' '.join(map(digest, scripts))}; style-src {digest(style)}; "
        f"{fetched}; base-uri 'none'; form-action 'none'"
    )


def _json(value: Any) -> str:
    """With no '<', no text can end the script element that holds it."""
    return compact_json(value).replace("<", "\\u003c")


def _shown_rows(table: Table) -> list[list[tuple[str, Any]]]:
    """Each cell's text, and the number to sort it by, if it is one."""
    values = (plain(row) for row in table.rows.itertuples(index=False))
    return [
        [(text, value if type(value) in (int, float) else None) for text, value in zip(texts, row, strict=True)]
        for texts, row in zip(table.cells(), values, strict=True)
    ]


def _chart_spec(chart: Chart, percent: bool = False) -> str:
    """The argument of `drawChart` in charts.js."""
    x, *series = ({"name": str(name), "values": plain(values)} for name, values in chart.rows.items())
    axes = {"x": x["values"], "xLabel": x["name"], "yLabel": chart.y_label, "percent": percent}
    return _json({"kind": chart.kind, "series": series, **axes})
