"""Completes a public function's signature and docstring with what is declared once for many."""

import functools
import inspect
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from resilience_graph.model import checks
from resilience_graph.model.notices import listening
from resilience_graph.model.options import Declared, Names, Option

Function = TypeVar("Function", bound=Callable[..., Any])

_SECTION = re.compile(r"\n\n(Parameters|Returns)\n-+\n")
_COMMON = {
    "data": "Graph or Network\n    The graph from `connect`, or a network in memory.",
    "graph": "Graph\n    The graph from `connect`.",
    "rules": "Rules, str or Path, optional\n    A TOML file, or default, published, planning, lifelines or none.",
    "write": "bool, default True\n    Whether to record the result, if it came from a graph.",
    "dry_run": "bool, default False\n    Only say what would change.",
    "path": "str or Path\n    The file, in any supported format.",
    "analysis": "Analysis or str, optional\n    Or a recorded one's id. Default: a graph's latest.",
    "region": "Region, optional\n    Only this, with the suppliers from which a cascade can reach it.",
    "seed": "int, default 0\n    The same seed gives the same result.",
}


def public(*groups: Declared) -> Callable[[Function], Function]:
    """Spell `**options` out as these groups' keywords, refuse any other, and list every parameter in the docstring.

    A study's result keeps the warnings that were logged while it was made.
    """
    options = {keyword: option for group in groups for keyword, option in group.items()}

    def complete(function: Any) -> Any:
        signature = inspect.signature(function)
        own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        signature = signature.replace(parameters=[*own, *map(_parameter, options, options.values())])
        function.__doc__ = function.__doc__ and _docstring(inspect.cleandoc(function.__doc__), signature, options)

        @functools.wraps(function)
        def strict(*arguments: Any, **keywords: Any) -> Any:
            if options:
                keywords = dict(checks.table(keywords, f"{function.__name__}()", signature.parameters))
            with listening():
                result = function(*arguments, **keywords)
                return result._with_warnings() if hasattr(type(result), "_with_warnings") else result

        strict.__signature__ = signature  # type: ignore[attr-defined]
        return strict

    return complete


def _parameter(keyword: str, option: Option) -> inspect.Parameter:
    kind: Any = str | Sequence[str] if option.type == Names else option.type
    if keyword == "region":  # declared by name, which spares the command line an import of NumPy
        from resilience_graph.model.region import Region

        kind = Region
    kind = kind | str | Path if option.file else kind
    default = None if option.default == () else option.default
    annotation = kind | None if default is None else kind
    return inspect.Parameter(keyword, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _docstring(written: str, signature: inspect.Signature, options: Declared) -> str:
    opening, *rest = _SECTION.split(written)
    sections = dict(zip(rest[::2], rest[1::2], strict=True))
    entries = {name: f"{name} : {text}" for name, text in _COMMON.items()}
    entries |= {keyword: _entry(signature.parameters[keyword], option) for keyword, option in options.items()}
    for entry in re.split(r"\n(?=\S)", sections.get("Parameters", "")):
        entries |= dict.fromkeys(entry.partition(" : ")[0].split(", "), entry)
    parameters = "\n".join(dict.fromkeys(entries[name] for name in signature.parameters))
    result = signature.return_annotation
    returns = sections.get("Returns") or f"{result.__name__}\n    {result.__doc__.splitlines()[0]}"
    return f"{opening}\n\nParameters\n----------\n{parameters}\n\nReturns\n-------\n{returns}"


def _entry(parameter: inspect.Parameter, option: Option) -> str:
    kind = re.sub(r"\w+\.| \| None", "", inspect.formatannotation(parameter.annotation))
    default = "optional" if parameter.default is None else f"default {parameter.default!r}"
    return f"{parameter.name} : {kind}, {default}\n    {option.help}"
