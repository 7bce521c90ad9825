"""Rules: the classes of asset, the services that they supply and need, and how suppliers are inferred."""

import copy
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from importlib import resources
from pathlib import Path
from typing import Any

from resilience_graph.errors import ResilienceError
from resilience_graph.model import checks
from resilience_graph.words import listed, suggest

FORMAT = 2  # of rules with networks, hours or classes that cannot fail; all others are still written as format 1
RULE_SETS = ("default", "published", "planning", "lifelines", "none")
_NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")  # safe as a label and as a relationship type
_OUR_LABELS = {
    "analysis",
    "area",
    "asset",
    "asset_group",
    "contingency",
    "critical",
    "degraded",
    "meta",
    "resilience",
    "stated_dependencies",
    "study",
}
_OUR_NETWORK_LABELS = {"cut_off", "failed", "full_link"}
_FORMAT_2_KEYS = ("carries", "can_fail", "refuelled", "network", "unit")
_CLASS_KEYS = ("supplies", "weight", "needs", "essential", "backup", "delta", "carries", "can_fail", "refuelled")
_SERVICE_KEYS = ("nearest", "max_km", "by_capacity", "min_capacity", "reaches_people", "delta", "network", "unit")


@dataclass(frozen=True)
class AssetClass:
    supplies: str
    weight: float
    needs: Mapping[str, float]  # service → its part of the asset's supply, relative to the others
    essential: tuple[str, ...]
    backup: Mapping[str, int]  # service → stages that the asset can do without it
    delta: float | None
    backup_hours: Mapping[str, float] = field(default_factory=dict)  # for a service whose backup is given in time
    carries: str | None = None  # a network service, if the class's assets are links
    can_fail: bool = True
    refuelled: Mapping[str, float] = field(default_factory=dict)  # service → the part that, in time, lasts without it


@dataclass(frozen=True)
class Service:
    nearest: int | None  # None: every supplier within reach
    max_km: float | None
    by_capacity: bool
    min_capacity: float | None
    reaches_people: bool  # false for one that only other assets use
    delta: float | None
    network: bool = False  # delivered over links, and not by shares
    unit: str | None = None  # of a network service's capacity and demand


@dataclass(frozen=True)
class Rules:
    """A checked set of rules. Get one from `Rules.load` or `Rules.from_dict`."""

    name: str = field(compare=False)
    sharing: str = field(repr=False)
    classes: Mapping[str, AssetClass] = field(repr=False)
    services: Mapping[str, Service] = field(repr=False)
    _document: Mapping[str, Any] = field(repr=False, compare=False)

    @property
    def network_services(self) -> tuple[str, ...]:
        """The services that are delivered over links."""
        return tuple(name for name, service in self.services.items() if service.network)

    @property
    def link_classes(self) -> tuple[str, ...]:
        """The classes that carry one."""
        return tuple(name for name, kind in self.classes.items() if kind.carries)

    @classmethod
    def load(cls, rules: "Rules | str | Path | None" = None, *, max_km: float | None = None) -> "Rules":
        """Read and check rules.

        Parameters
        ----------
        rules : Rules, str or Path, optional
            A shipped set (default, published, planning, lifelines, none) or a TOML file.
        max_km : float, optional
            Replaces the greatest distance for every service.
        """
        if isinstance(rules, Rules):
            found = rules
        elif rules is None or rules in RULE_SETS:
            found = _shipped(str(rules or "default"))
        else:
            found = cls.from_dict(_read(Path(rules)), name=Path(rules).name)
        if max_km is None:
            return found
        reach = {"max_km": checks.above_zero(max_km, "The greatest distance in km")}
        changes = {"inference": reach, "services": dict.fromkeys(found.services, reach)}
        return cls.from_dict(_merged(found.to_dict(), changes))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any], *, name: str = "custom") -> "Rules":
        """Check the contents of a rules file, which change those of its `base`.

        Parameters
        ----------
        document, name : mapping and str
            The contents, and what to call the rules unless they say.
        """
        try:
            return _checked(document, name)
        except ResilienceError as error:
            raise ResilienceError(f"Rules {name}: {error}") from None

    def to_dict(self) -> dict[str, Any]:
        """The whole rules, with no base to lean on, so that `from_dict` gives the same in any later release."""
        tables = [*self._document["classes"].values(), *self._document.get("services", {}).values()]
        has_new_keys = any(key in table for table in tables for key in _FORMAT_2_KEYS)
        number = FORMAT if has_new_keys or any(kind.backup_hours for kind in self.classes.values()) else 1
        return {**copy.deepcopy(dict(self._document)), "format": number, "base": "empty", "name": self.name}


def classes_supplying(rules: Rules, service: str) -> list[str]:
    return [name for name, kind in rules.classes.items() if kind.supplies == service]


def classes_needing(rules: Rules, service: str) -> list[str]:
    return [name for name, kind in rules.classes.items() if service in kind.needs]


def supplied_by_class(rules: Rules) -> dict[str, str]:
    return {name: kind.supplies for name, kind in rules.classes.items()}


def carried_by_class(rules: Rules) -> dict[str, str]:
    """For the classes of links only."""
    return {name: kind.carries for name, kind in rules.classes.items() if kind.carries}


@cache
def _shipped(name: str) -> Rules:
    text = resources.files(__package__).joinpath("rule_sets", f"{name}.toml").read_text(encoding="utf-8")
    return Rules.from_dict({"base": "empty", **tomllib.loads(text)}, name=name)


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise ResilienceError(
            f"Cannot read the rules file {path}: {error.strerror}. Give a TOML file, or one of {listed(RULE_SETS)}."
        ) from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise ResilienceError(f"{path} is not valid TOML in UTF-8: {error}. Correct it and try again.") from None


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any], depth: int = 3) -> dict[str, Any]:
    """Merge down to a class's or service's own keys; `needs` and `backup` are replaced whole."""
    merged = dict(base)
    for key, value in changes.items():
        nested = depth > 1 and isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merged(base[key], value, depth - 1) if nested else copy.deepcopy(value)
    return merged


def _checked(stated: Mapping[str, Any], name: str) -> Rules:
    checks.format_number(checks.table(stated, "The file").get("format", FORMAT), FORMAT)
    checks.table(stated, "The file", ("format", "name", "base", "inference", "classes", "services"))
    base = checks.choice(stated.get("base", "default"), "base", (*RULE_SETS, "empty"))
    document = _merged({} if base == "empty" else _shipped(base)._document, stated)

    inference = checks.table(document.get("inference", {}), "[inference]", ("sharing", "nearest", "max_km"))
    sharing = checks.choice(inference.get("sharing", "by_service"), "sharing", ("by_service", "pooled", "none"))
    class_tables = checks.table(document.get("classes", {}), "[classes]")
    if not class_tables:
        raise ResilienceError("there are no classes. Add a [classes.NAME] table.")
    classes = {key: _asset_class(key, value) for key, value in class_tables.items()}

    service_tables = checks.table(document.get("services", {}), "[services]")
    names = sorted({asset_class.supplies for asset_class in classes.values()} | set(service_tables))
    # A link or a junction supplies a service of its own name, as every class does, but not one that people use.
    of_use = {
        kind.supplies
        for key, kind in classes.items()
        if "supplies" in class_tables[key] or (kind.can_fail and not kind.carries)
    }
    unused = {kind.supplies for kind in classes.values()} - of_use
    services = {key: _service(key, service_tables.get(key, {}), inference, key not in unused) for key in names}
    for key, asset_class in classes.items():
        held = (*asset_class.backup, *asset_class.backup_hours, *asset_class.refuelled)
        for service in (*asset_class.needs, *asset_class.essential, *held):
            if service not in services:
                raise ResilienceError(
                    f"class {key} names the service {service!r}, which no class supplies. {suggest(service, services)}"
                )
    rules = Rules(str(stated.get("name", name)), sharing, classes, services, document)
    _check_networks(rules)
    return rules


def _check_networks(rules: Rules) -> None:
    for name, kind in rules.classes.items():
        if rules.network_services and name in _OUR_NETWORK_LABELS:
            raise ResilienceError(f"{name!r} cannot name a class, because the graph uses that label. Choose another.")
        if kind.carries and kind.carries not in rules.network_services:
            raise ResilienceError(
                f"class {name} carries {kind.carries!r}, which is no network service. Set network = true under "
                f"[services.{kind.carries}]."
            )
        if kind.carries and kind.supplies in rules.network_services:
            raise ResilienceError(f"class {name} is both a link and a source. Give the source a class of its own.")
        if kind.carries and (drawn := set(kind.needs) & set(rules.network_services)):
            raise ResilienceError(
                f"class {name} is a link, so no link can bring it {listed(sorted(drawn))}. Let it need what that "
                "network's consumers supply, as a pump needs power from a substation."
            )


def _name(name: Any, kind: str) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise ResilienceError(f"{name!r} cannot name a {kind}. Use lower-case a-z, digits and _, as in data_centre.")
    if kind == "class" and name in _OUR_LABELS:
        raise ResilienceError(f"{name!r} cannot name a class, because the graph uses that label. Choose another name.")
    return name


def _delta(entry: Mapping[str, Any], where: str) -> float | None:
    return checks.number(entry["delta"], f"{where}.delta", most=1) if "delta" in entry else None


def _asset_class(name: str, entry: Any) -> AssetClass:
    where = f"classes.{_name(name, 'class')}"
    checks.table(entry, f"[{where}]", _CLASS_KEYS)
    needs = entry.get("needs", ())
    if not isinstance(needs, Mapping):
        needs = dict.fromkeys(checks.words(needs, f"{where}.needs"), 1)
    backup = checks.table_of(checks.stages_or_time)(entry.get("backup", {}), f"{where}.backup")
    return AssetClass(
        supplies=_name(entry.get("supplies", name), "service"),
        weight=checks.number(entry.get("weight", 1), f"{where}.weight"),
        needs={key: checks.above_zero(part, f"{where}.needs.{key}") for key, part in needs.items()},
        essential=checks.words(entry.get("essential", ()), f"{where}.essential"),
        backup={key: lasts for key, lasts in backup.items() if not isinstance(lasts, str)},
        delta=_delta(entry, where),
        backup_hours={key: checks.hours(lasts, key) for key, lasts in backup.items() if isinstance(lasts, str)},
        carries=_name(entry["carries"], "service") if "carries" in entry else None,
        can_fail=checks.flag(entry.get("can_fail", True), f"{where}.can_fail"),
        refuelled=checks.table_of(partial(checks.number, most=1))(entry.get("refuelled", {}), f"{where}.refuelled"),
    )


def _service(name: str, own: Any, inference: Mapping[str, Any], reaches_people: bool) -> Service:
    where = f"services.{_name(name, 'service')}"
    checks.table(own, f"[{where}]", _SERVICE_KEYS)
    entry = {**inference, **own}
    nearest, max_km, min_capacity = entry.get("nearest", 3), entry.get("max_km"), entry.get("min_capacity")
    if nearest == "all" and max_km is None:
        raise ResilienceError(f'nearest = "all" would tie every asset to every supplier of {name}. Set max_km too.')
    return Service(
        nearest=None if nearest == "all" else checks.whole_number(nearest, 'nearest, unless it is "all",'),
        max_km=None if max_km is None else checks.above_zero(max_km, "max_km"),
        by_capacity=checks.flag(entry.get("by_capacity", False), f"{where}.by_capacity"),
        min_capacity=None if min_capacity is None else checks.number(min_capacity, f"{where}.min_capacity"),
        reaches_people=checks.flag(entry.get("reaches_people", reaches_people), f"{where}.reaches_people"),
        delta=_delta(entry, where),
        network=checks.flag(entry.get("network", False), f"{where}.network"),
        unit=checks.text(entry["unit"], f"{where}.unit") if "unit" in entry else None,
    )
