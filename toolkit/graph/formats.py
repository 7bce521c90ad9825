"""A graph's format is the lowest that describes it, so that an earlier release opens all that it would read rightly."""

import json
from collections.abc import Mapping
from typing import Any

from resilience_graph.graph import stored
from resilience_graph.graph.meta import FIRST_FORMAT, FORMAT
from resilience_graph.graph.transaction import Transaction


def format_of_record(rules: Mapping[str, Any], parameters: Mapping[str, Any]) -> int:
    """`rules` are as `Rules.to_dict` gives them."""
    backups = (lasts for services in (parameters.get("backup") or {}).values() for lasts in services.values())
    has_hours = parameters.get("after") or any(isinstance(lasts, str) for lasts in backups)
    return FORMAT if has_hours or parameters.get("settled") or rules["format"] > FIRST_FORMAT else FIRST_FORMAT


def settle_format(tx: Transaction, *, leaving: str | None = None) -> None:
    """Call this last in a write that may have brought the first thing of format 2, or taken the last.

    `leaving` is the id of a record that the write removes.
    """
    if stored.extra_columns(tx) or tx.rules.to_dict()["format"] > FIRST_FORMAT:
        tx.update_meta(format=FORMAT)
    elif tx.meta["format"] > FIRST_FORMAT:
        records = tx.run("store/record_settings", other_than=leaving or "")
        formats = (format_of_record(json.loads(row["rules"]), json.loads(row["parameters"])) for row in records)
        tx.update_meta(format=max(formats, default=FIRST_FORMAT))
