"""The properties of :Meta, and the formats that they may name."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from resilience_graph.errors import ResilienceError
from resilience_graph.model import Rules

FIRST_FORMAT = 1
FORMAT = 2  # the latest; a graph has it only while it needs it
UNFINISHED_FORMAT = 999  # that of a graph amid a large change, so that the first release refuses it


def is_unfinished(meta: Mapping[str, Any]) -> bool:
    return meta.get("format") == UNFINISHED_FORMAT and bool(meta.get("unfinished"))


def checked_meta(meta: Mapping[str, Any]) -> dict[str, Any]:
    """The properties of :Meta, unless a later release wrote them."""
    if meta.get("format", FIRST_FORMAT) > FORMAT:
        raise ResilienceError(
            f"This graph has format {meta['format']}, which is newer than this release reads ({FORMAT}). "
            "Nothing was changed. Upgrade resilience-graph."
        )
    return {"format": FIRST_FORMAT, "revision": 0, **meta}


@lru_cache(maxsize=8)
def stored_rules(text: str | None) -> Rules:
    """The rules of `Meta.rules`; the default ones until some are stored."""
    return Rules.from_dict(json.loads(text)) if text else Rules.load()
