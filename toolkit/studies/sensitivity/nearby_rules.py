"""Rules that lie within reason of the user's own: each changes one kind of figure, and keeps all else."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from resilience_graph.model import Rules
from resilience_graph.model.rules import AssetClass, Service

_STEP = 1.5  # for the number of suppliers and their reach
_SPREAD = 2.0  # for sizes, shares and backup
_SHARE_DRAWS = 2

Keys = dict[str, Any]


def for_inference(rules: Rules, seed: int) -> Iterator[tuple[str, Rules]]:
    """What decides who supplies whom, and how much."""
    yield "fewer suppliers", _by_service(rules, "nearest", lambda count: max(1, round(count / _STEP)))
    yield "more suppliers", _by_service(rules, "nearest", lambda count: math.ceil(count * _STEP))
    yield f"reach ÷ {_STEP:g}", _by_service(rules, "max_km", lambda km: km / _STEP)
    yield f"reach × {_STEP:g}", _by_service(rules, "max_km", lambda km: km * _STEP)
    yield f"least capacity ÷ {_SPREAD:g}", _by_service(rules, "min_capacity", lambda size: size / _SPREAD)
    yield f"least capacity × {_SPREAD:g}", _by_service(rules, "min_capacity", lambda size: size * _SPREAD)
    # Each draw is followed by its opposite, so that no service is only ever favoured.
    powers = np.random.default_rng(seed).uniform(-1, 1, (_SHARE_DRAWS, len(rules.services)))
    for number, row in enumerate((each for draw in powers for each in (draw, -draw)), start=1):
        yield f"shares, draw {number}", _with_parts(rules, dict(zip(rules.services, _SPREAD**row, strict=True)))


def for_backup(rules: Rules) -> Iterator[tuple[str, Rules]]:
    yield "shorter backup", _by_class(rules, lambda kind: _backup(kind, 1 / _SPREAD))
    yield "longer backup", _by_class(rules, lambda kind: _backup(kind, _SPREAD))


def with_nearest(rules: Rules, count: int) -> Rules:
    """That many suppliers of every service."""
    document = rules.to_dict()
    document["inference"] = {**document.get("inference", {}), "nearest": count}
    for service in document.get("services", {}).values():
        service.pop("nearest", None)
    return Rules.from_dict(document)


def _by_service(rules: Rules, key: str, change: Callable[[Any], float]) -> Rules:
    def changed(service: Service) -> Keys:
        return {key: change(figure)} if (figure := getattr(service, key)) and not service.network else {}

    return _with(rules, "services", {name: changed(service) for name, service in rules.services.items()})


def _by_class(rules: Rules, changed: Callable[[AssetClass], Keys]) -> Rules:
    return _with(rules, "classes", {name: changed(kind) for name, kind in rules.classes.items()})


def _with(rules: Rules, section: str, changes: dict[str, Keys]) -> Rules:
    document = rules.to_dict()
    for name, keys in changes.items():
        if keys:
            document.setdefault(section, {}).setdefault(name, {}).update(keys)
    return Rules.from_dict(document)


def _with_parts(rules: Rules, factors: dict[str, Any]) -> Rules:
    def changed(kind: AssetClass) -> Keys:
        needs = {service: part * float(factors[service]) for service, part in kind.needs.items()}
        return {"needs": needs} if len(needs) > 1 else {}

    return _by_class(rules, changed)


def _backup(kind: AssetClass, factor: float) -> Keys:
    backup: Keys = {service: int(stages * factor) for service, stages in kind.backup.items()}
    backup |= {service: f"{hours * factor:.4f}h" for service, hours in kind.backup_hours.items()}
    return {"backup": backup} if backup else {}
