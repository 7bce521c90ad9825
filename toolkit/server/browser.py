"""A workspace's copy of Neo4j Browser, which opens with our style, saved queries and guide.

Neo4j serves the first `browser` folder on its class path, and `web` in the workspace comes first there.
"""

import html
import json
import re
import shutil
import zipfile
from collections.abc import Iterable
from importlib import resources
from pathlib import Path

from resilience_graph.cypher.browser import SavedQuery, saved_queries
from resilience_graph.server.configuration import GUIDE_PAGE
from resilience_graph.server.files import write_privately
from resilience_graph.server.style import Style, style_for

_PRESET_SCRIPT = "resilience.js"
_OUR_LABELS = {"Resilience", "Asset", "Area", "AssetGroup", "Analysis", "Contingency", "Failed"}
_NETWORK_LABELS = {"Junction", "Pipe", "PowerConnection", "PowerLine", "Pump", "WaterNode", "WaterSource", "WaterTank"}


def install(home: Path, jar: Path) -> None:
    """Unpack Browser, unless this version is there already, and bring our additions up to date."""
    site = _site(home)
    stamp = site / f"{jar.stem}.unpacked"
    if not stamp.exists():
        shutil.rmtree(site, ignore_errors=True)
        with zipfile.ZipFile(jar) as archive:
            # "preview" is a second, larger Browser that nothing links to.
            names = [name for name in archive.namelist() if name.startswith("browser/") and "/preview/" not in name]
            archive.extractall(site.parent, names)
        page = (site / "index.html").read_text(encoding="utf-8")
        write_privately(
            site / "index.html", page.replace("</head>", f'<script src="{_PRESET_SCRIPT}"></script></head>')
        )
        stamp.touch()
    write_preset(home, _remembered_labels(home))


def write_preset(home: Path, labels: Iterable[str]) -> None:
    """Write the style for these class labels, the favourites and the guide. They are public, so hold no assets."""
    labels = sorted(labels)
    style = style_for(labels)
    queries = [{"name": each.name, "table": each.text, "picture": each.picture} for each in saved_queries().values()]
    preset = {"style": style, "queries": queries}
    script = resources.files("resilience_graph.server").joinpath("preset.js").read_text(encoding="utf-8")
    write_privately(_site(home) / _PRESET_SCRIPT, f"{script}\napplyPreset({json.dumps(preset)});\n")
    write_privately(_site(home) / GUIDE_PAGE, _guide(style, labels))
    write_privately(_labels_file(home), "\n".join(labels))


def _site(home: Path) -> Path:
    return home / "web" / "browser"


def _labels_file(home: Path) -> Path:
    return home / "web" / "labels.txt"


def _remembered_labels(home: Path) -> list[str]:
    file = _labels_file(home)
    return file.read_text(encoding="utf-8", errors="replace").split() if file.exists() else []


def _guide(style: Style, labels: list[str]) -> str:
    questions = "".join(map(_question, saved_queries().values()))
    return f"""<div style="display:flex;gap:32px">
  <div style="flex:2"><h3>Resilience</h3>{_legend(style, labels)}</div>
  <div style="flex:3">
    <p style="margin-bottom:8px">Click a play button for the answer, or the word beside it
      to choose the asset or the region first.</p>
    {questions}
  </div>
</div>"""


def _question(query: SavedQuery) -> str:
    return (
        f'<div style="display:flex;align-items:center;gap:8px;margin-bottom:3px" title="{query.name}">'
        f"{_runnable(query.text, 'Table')}{_runnable(query.picture, 'Picture')}{html.escape(query.question)}</div>"
    )


def _runnable(text: str, word: str) -> str:
    """Only the word shows, but Browser takes the hidden text too, in which the word ends a comment."""
    return (
        '<pre class="runnable" style="display:flex;flex:none;align-items:center;height:25px;margin:0;'
        'padding:0 8px 0 0;overflow:hidden;cursor:pointer;font:14px/1 Open Sans,sans-serif">'
        f"<span hidden>{html.escape(text)}// </span>{word}</pre>"
    )


def _legend(style: Style, labels: list[str]) -> str:
    def entry(look: str, words: str) -> str:
        dot = f'<span style="display:inline-block;width:18px;height:18px;border-radius:50%;{look}"></span>'
        return f'<div style="display:flex;align-items:center;gap:8px;margin:2px 0">{dot}{html.escape(words)}</div>'

    rules = {selector.removeprefix("node."): rule for selector, rule in style.items() if selector.startswith("node.")}
    hidden = _OUR_LABELS | _NETWORK_LABELS.difference(labels)
    fills = {label: rule["color"] for label, rule in rules.items() if "color" in rule and label not in hidden}
    return "".join(
        [
            entry(f"border:5px solid {rules['Critical']['border-color']}", "Critical: in a worst set of failures"),
            entry(f"border:2px solid {rules['Degraded']['border-color']}", "Degraded: left with under 90% service"),
            entry(f"background:{rules['Failed']['color']}", "Failed: with networks, in the largest worst set"),
            entry(f"border:4px solid {rules['CutOff']['border-color']}", "Cut off: no source reaches it"),
            entry(f"border:4px solid {rules['FullLink']['border-color']}", "Full link: it limits a shortage"),
            '<div style="columns:2;margin:8px 0">',
            *(entry(f"background:{colour}", re.sub(r"(?<=.)(?=[A-Z])", " ", label)) for label, colour in fills.items()),
            entry(f"background:{rules['AssetGroup']['color']}", "Group of assets"),
            "</div><p>An arrow points from an asset to its supplier, or from a link to its ends. "
            "Rings are of one analysis, whose region the dark blue node names.</p>",
        ]
    )
