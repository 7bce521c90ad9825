"""The parameters and rules in which two runs differ."""

import dataclasses
import json
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.model import Provenance, Rules
from resilience_graph.summary import Table, plain
from resilience_graph.words import all_in_json

_USUAL_RULES = {"can_fail": True, "network": False}  # not worth a row where a whole class or service is new
_SETTINGS_SHOWN = 20
_VALUE_WIDTH = 50  # characters


def parameters_of(provenance: Provenance, **others: Any) -> dict[str, Any]:
    settings = _flattened({**provenance.parameters, **others, "region": provenance.region})
    if outline := (provenance.parameters.get("region") or {}).get("wkt"):
        settings["region.outline"] = outline  # one file name may hold different outlines
    return settings


def rule_changes(before: Rules, after: Rules) -> pd.DataFrame:
    changes = differences(_settings_of(before), _settings_of(after))
    is_usual = [
        {old, new} == {None, _USUAL_RULES[last]} if (last := name.rpartition(".")[2]) in _USUAL_RULES else False
        for name, old, new in changes.to_numpy()
    ]
    return changes[~np.array(is_usual, dtype=bool)].reset_index(drop=True)


def _settings_of(rules: Rules) -> dict[str, Any]:
    """What the rules mean, however their file spelt it."""
    parts: dict[str, Mapping[str, Any]] = {"classes": rules.classes, "services": rules.services}
    tables = {part: {name: dataclasses.asdict(each) for name, each in named.items()} for part, named in parts.items()}
    return _flattened(plain({"sharing": rules.sharing, **tables}))


def _flattened(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        if isinstance(value, Mapping):
            flat |= _flattened(value, f"{prefix}{name}.")
        elif value != []:
            flat[prefix + name] = value
    return flat


def differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> pd.DataFrame:
    rows = [(name, before.get(name), after.get(name)) for name in {**before, **after}]
    return pd.DataFrame([row for row in rows if row[1] != row[2]], columns=["setting", "before", "after"], dtype=object)


def value_in_words(value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, float):
        return f"{value:.10g}"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return textwrap.shorten(text, _VALUE_WIDTH, placeholder="…")


def regions_sentence(before: Provenance, after: Provenance) -> list[str]:
    """It comes first, since every figure after it is of two different wholes."""
    if before.parameters.get("region") == after.parameters.get("region"):
        return []
    was, now = (f"the assets {each.region}" if each.region else "all assets" for each in (before, after))
    which = "their outlines are not the same" if was == now else f"the first counts {was}, and the second {now}"
    return [f"The regions differ, so their losses are parts of different wholes: {which}."]


def settings_table(title: str, differences: pd.DataFrame) -> Table:
    if len(differences) > _SETTINGS_SHOWN:
        title += f" (the first {_SETTINGS_SHOWN}; {all_in_json()} {len(differences)})"
    rows = [
        (name, value_in_words(old), value_in_words(new))
        for name, old, new in differences.head(_SETTINGS_SHOWN).to_numpy()
    ]
    return Table(title, pd.DataFrame(rows, columns=["Setting", "Before", "After"]))
