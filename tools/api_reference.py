"""Writes docs/reference/api.md from the public names' signatures and docstrings: `make docs`."""

import enum
import inspect
import re
from collections import Counter
from pathlib import Path
from typing import Any

import resilience_graph as rg
from resilience_graph import formulations

PAGE = Path(__file__).resolve().parents[1] / "docs/reference/api.md"
OPENING = """\
# Python API

The API is the names on this page, with the attributes listed here, and `__version__`. They are imported from
`resilience_graph`, and the builders of Pyomo models from `resilience_graph.formulations`. Everything else may change.
`make docs` writes this page from the docstrings, which `help(name)` shows too.

- Options are keyword-only. Most are named as their [flags](commands.md) are, with `_` for `-`. But `--for` is `for_`,
  `--protect` is `protected`, `--fail` is `failed` and `--class` is `asset_class`; the flags for a region make one
  `region`; and a repeated flag such as `--cost` or `--column` is one mapping with a plural name.
- A function that takes `data` works on a `Graph` or a `Network`. On a graph, a study is written back unless
  `write=False`. `what_if` writes only on request, and `sweep` never does.
- Results come from functions, and are not made by hand. Each prints as it does in the terminal, displays in a
  notebook, and has `to_dict()`, which is its `--json`. Their tables are pandas DataFrames.
- Bad input and failures raise `ResilienceError`. Notices go to the logger `resilience_graph`.

```python
import resilience_graph as rg

network = rg.Network(rg.read_assets("town/assets.csv"), rules="planning", infer=True)
analysis = rg.analyze(network, k=[1, 3], stages=4, region=rg.Region.near(41.0, -96.0, km=15))

worst = analysis.results[-1].contingencies[0]
print(worst.loss, worst.assets)
print(rg.what_if(network, worst.assets, stages=4).service_by_class)
```

Some features need an extra. Install one from your clone, as in `pip install ".[plots]"`, or all with `".[all]"`.

| Extra | For |
|---|---|
| `plots` | `sweep`'s figures |
| `scip` | the bilinear and static followers |
| `raster` | rasters, as footprints or population |
| `parquet` | Parquet files |
| `dask` | a `scheduler` |
| `py2neo` | subgraphs |"""
SHARED_FROM = 3  # a keyword that this many functions describe alike is described once
_READING = "table columns rejects notices"
# Classes that have public-looking members for the toolkit's own use. Only these are promised.
PROMISED = {
    "AssetReading": _READING,
    "DependencyReading": _READING,
    "Region": "near bbox area within contains to_dict from_dict",
    "Rules": "name classes services load from_dict to_dict",
}


def sections(docstring: str) -> tuple[str, dict[str, list[tuple[str, str]]]]:
    """A NumPy-style docstring's prose, and by section each entry's head and text."""
    prose, *rest = re.split(r"\n\n(\w+)\n-+\n", docstring)
    entries = [[entry.partition("\n") for entry in re.split(r"\n(?=\S)", body)] for body in rest[1::2]]
    found = [[(head, " ".join(text.split())) for head, _, text in section] for section in entries]
    return prose, dict(zip(rest[::2], found, strict=True))


def parameters(thing: Any) -> list[tuple[str, str]]:
    return sections(inspect.getdoc(thing) or "")[1].get("Parameters", [])


def table(heading: str, entries: list[tuple[str, str]]) -> list[str]:
    rows = []
    for head, text in entries:
        names, _, kind = head.partition(" : ")
        cells = ", ".join(f"`{name}`" for name in names.split(", ")), kind.replace("|", "or"), text.replace("|", "\\|")
        rows.append(f"| {' | '.join(cells)} |")
    return ["", f"| {heading} | Type | Meaning |", "|---|---|---|", *rows] if rows else []


def call(name: str, thing: Any) -> str:
    """Its positional arguments, and a sign of the rest."""
    given = [each for each in inspect.signature(thing).parameters.values() if each.name != "self"]
    shown = [each.name for each in given if each.kind is not each.KEYWORD_ONLY]
    return f"{name}({', '.join(shown + ['*', '…'] * (len(shown) < len(given)))})"


def described(thing: Any, shared: set[tuple[str, str]]) -> list[str]:
    prose, parts = sections(inspect.getdoc(thing) or "")
    entries = parts.get("Parameters", [])
    lines = ["", prose, *table("Parameter", [entry for entry in entries if entry not in shared])]
    if names := [f"`{head.partition(' : ')[0]}`" for head, text in entries if (head, text) in shared]:
        lines += ["", f"[Shared parameters](#shared-parameters): {', '.join(names)}."]
    for kind, text in parts.get("Returns", []):
        lines += ["", f"Returns [`{kind}`](#{kind.lower()})." if kind in rg.__all__ else f"Returns {kind}: {text}"]
    return lines


def type_words(hint: Any) -> str:
    return re.sub(r"\w+\.(?!\.)|'", "", inspect.formatannotation(hint))


def members(kind: type) -> tuple[list[tuple[str, str]], dict[str, Any]]:
    """The class's attributes, each with the comment beside it or its docstring, and its methods."""
    bases = (
        [kind]
        if issubclass(kind, rg.StudyResult)
        else [base for base in kind.__mro__ if "resilience" in base.__module__]
    )
    attributes, methods = {}, {}
    for base in reversed(bases):
        comments = dict(re.findall(r"^    (\w+): .*  # (.*)$", inspect.getsource(base), re.MULTILINE))
        for name, hint in inspect.get_annotations(base).items():
            attributes[name] = type_words(hint), comments.get(name, "")
        for name, member in vars(base).items():
            if isinstance(member, property):
                attributes[name] = type_words(inspect.signature(member.fget).return_annotation), member.__doc__ or ""
            elif callable(getattr(kind, name, None)) and not (name == "to_dict" and hasattr(kind, "_summary")):
                methods[name] = getattr(kind, name)

    def is_promised(name: str) -> bool:
        return name in PROMISED[kind.__name__].split() if kind.__name__ in PROMISED else not name.startswith("_")

    entries = [(f"{name} : {hint}", text) for name, (hint, text) in attributes.items() if is_promised(name)]
    return entries, {name: method for name, method in methods.items() if is_promised(name) and method.__doc__}


def class_lines(kind: type) -> list[str]:
    lines = ["", f"### `{kind.__name__}`", *described(kind, set())]
    if issubclass(kind, enum.Enum):
        return [
            *lines,
            "",
            f"It is one of {', '.join(f'`{each}`' for each in kind)}: see [Statuses](../solvers.md#statuses).",
        ]
    if issubclass(kind, rg.StudyResult) and kind is not rg.StudyResult:
        lines += ["", "It is a [`StudyResult`](#studyresult)."]
    attributes, methods = members(kind)
    lines += table("Attribute", attributes)
    for name, method in methods.items():
        lines += ["", f"#### `{call(f'{kind.__name__}.{name}', method)}`", *described(method, set())]
    return lines


def page() -> str:
    things = {name: getattr(module, name) for module in (rg, formulations) for name in module.__all__}
    functions = {name: thing for name, thing in things.items() if not isinstance(thing, type)}
    uses = Counter(entry for function in functions.values() for entry in parameters(function))
    shared = [entry for entry, count in uses.items() if count >= SHARED_FROM]
    lines = [OPENING, "", "## Functions"]
    for name, function in functions.items():
        lines += ["", f"### `{call(name, function)}`", *described(function, set(shared))]
    lines += ["", "## Shared parameters", *table("Parameter", shared), "", "## Classes"]
    lines += [line for thing in things.values() if isinstance(thing, type) for line in class_lines(thing)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
