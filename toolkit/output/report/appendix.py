"""For the analyst: what the rest of the page leaves out, such as files, commands and warnings word for word."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from resilience_graph.model import Record
from resilience_graph.model.record import ANALYSIS_KIND
from resilience_graph.output.report.lay import LayWords
from resilience_graph.words import listed

_LONGEST = 2_000  # characters of one parameter; an outline or a table can have millions


def entry(record: Record, warnings: Iterable[str], lay: LayWords) -> list[tuple[str, str]]:
    made = record.provenance
    given = [f"{name} = {_value(value, lay)}" for name, value in made.parameters.items() if _is_given(value)]
    facts = [
        ("Record", f"{record.kind} {made.id}, made on {made.created:%Y-%m-%d at %H:%M} UTC by version {made.version}"),
        ("Data fingerprint", made.fingerprint),
        ("Parameters", "; ".join([f"rules = {made.rules.name}", *given])),
        *(("Warning", lay.without_folders(text)) for text in warnings),
    ]
    can_be_repeated = record.kind == ANALYSIS_KIND and made.revision is not None
    return [*facts, ("To repeat it", f"resilience analyze --like {made.id}")] if can_be_repeated else facts


def sources(keys: pd.Series) -> tuple[str, str]:
    counts = keys.str.partition(":")[0].value_counts()
    return "Sources", listed((f"{source} ({count:,})" for source, count in counts.items()), most=30)


def _is_given(value: Any) -> bool:
    return value is not None and value is not False and value not in ([], {})


def _value(value: Any, lay: LayWords) -> str:
    def bare(each: Any) -> Any:
        if isinstance(each, Mapping):
            return {name: bare(item) for name, item in each.items()}
        if isinstance(each, list):
            return [bare(item) for item in each]
        return lay.without_folders(each[: 2 * _LONGEST]) if isinstance(each, str) else each

    text = json.dumps(bare(value), ensure_ascii=False)
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"
