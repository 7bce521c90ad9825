"""What a result assumed, in lay words, from its recorded parameters. One wording serves every kind of study."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from resilience_graph.model import Record, checks
from resilience_graph.output.report.lay import LayWords, file_in_words, is_file
from resilience_graph.words import capitalised, counted, in_figures, in_words, listed

REGION, DATA, RULES, STAGES = "Region", "Data", "Rules", "Stages"
_MOST_NAMED, _ALL = 12, 10**9
_UNRECORDED = "Not recorded."
_FILES = {
    "footprint": "Hazard's footprint",
    "hazard": "Hazard's footprint",
    "storm": "Storm's track",
    "population": "Population",
    "observed": "Record of outages",
    "areas": "Areas",
}


@dataclass(frozen=True)
class Setting:
    name: str
    value: str
    meaning: str = ""  # follows the value where there is room
    is_usual: bool = False  # nobody asked for it
    is_shown: bool = True  # or else it is told only where another section differs

    @property
    def words(self) -> str:
        return f"{self.value} {self.meaning}".strip()


@dataclass(frozen=True)
class Difference:
    name: str
    here: str
    headline: str | None  # None on a page that has no headline


class SectionSettings:
    """`shared` are those that two sections can be compared by, and `own` those of one kind of study."""

    def __init__(self, record: Record, lay: LayWords, most: int = _MOST_NAMED) -> None:
        self.record, self._lay, self._most = record, lay, most
        self._made, self._given = record.provenance, record.provenance.parameters
        self.shared = {each.name: each for each in (*self._ground(), *self._model(), *self._threat())}
        self.own = list(self._own())

    @property
    def facts(self) -> list[tuple[str, str]]:
        return [(each.name, each.words) for each in (*self.own, *self.shared.values()) if each.is_shown]

    @property
    def unusual(self) -> list[Difference]:
        """What the analyst asked for that a reader would not take for granted."""
        return [Difference(each.name, each.value, None) for each in self.shared.values() if not each.is_usual]

    def differences(self, headline: "SectionSettings", *, is_elsewhere: bool) -> list[Difference]:
        """Judged on whole lists, and told in short ones."""
        ours, theirs = (SectionSettings(each.record, self._lay, _ALL).shared for each in (self, headline))
        pairs = {name: {ours[name].value, theirs[name].value} - {_UNRECORDED} for name in ours if name in theirs}
        differs = {name: len(values) > 1 for name, values in pairs.items()}
        one, other = self._made, headline._made
        differs |= {REGION: is_elsewhere, RULES: one.rules != other.rules}
        has_moved_on = differs[DATA] or (self.record.stale and one.revision != other.revision)
        differs[DATA] = has_moved_on and one.fingerprint != other.fingerprint
        for name, keyword in {"Limits on shares": "polytopes", "Constraints": "constraints"}.items():
            if name in differs:
                differs[name] = (self._given.get(keyword) or None) != (headline._given.get(keyword) or None)
        found = []
        for name in filter(differs.get, differs):
            here, there = self.shared[name].value, headline.shared[name].value
            found.append(Difference(name, here, "Not the same, though told alike." if here == there else there))
        return found

    def _named(self, texts: Sequence[str] | str, most: int | None = None) -> str:
        names = self._lay.named([texts] if isinstance(texts, str) else texts, self._made.rules.classes)
        return listed(sorted(set(names)), most or self._most)

    def _chosen(self, name: str, words: str | None, otherwise: str, *, is_shown: bool = False) -> Setting:
        if words:
            return Setting(name, f"{capitalised(words)}.")
        return Setting(name, otherwise, is_usual=True, is_shown=is_shown)

    def _ground(self) -> Iterator[Setting]:
        made, basis = self._made, self.record.basis
        where = self._lay.text(made.region) if made.region else "everywhere in the data"
        if self.record.kind == "each-area":
            where = "each area, on its own"
        count = f"The service of {counted(basis['assets'], 'asset')} counts." if basis else ""
        yield Setting(REGION, f"{capitalised(where)}.", count, is_usual=True)
        day = f"{made.created.day} {made.created:%B %Y}"
        state = "An earlier state of the data." if self.record.stale else "The current data."
        yield Setting(DATA, state, f"Worked out on {day}, at {made.created:%H:%M} UTC.", is_usual=True)
        yield Setting(RULES, f"The {self._lay.text(made.rules.name)} rules.", is_usual=True)
        yield Setting("Weights", _weights(basis["weight_units"]) if basis else _UNRECORDED, is_usual=True)

    def _model(self) -> Iterator[Setting]:
        given = self._given
        yield self._stages()
        if "delta" in given:
            yield _uncertainty(given["delta"])
        if "for_" not in given:
            return
        whose = given["for_"] and f"only the service of {self._named(given['for_'])}"
        yield self._chosen("What counts", whose, "The service of every asset.")
        pairs = (text.rpartition(":") for text in given.get("essential") or ())
        needs = sorted(in_words(service) + (f" for {self._named(who)}" if who else "") for who, _, service in pairs)
        essential = f"nothing can stand in for {self._listed(needs)}" if needs else None
        yield self._chosen("Essential", essential, "As in the rules.")
        yield self._chosen("Backup", self._by_service("backup", _lasting), "As in the rules and the data.")
        if refuelled := self._by_service("refuelled", "{:.0%}".format):
            yield Setting("Refuelled", f"These parts hold out for good: {refuelled}.")
        if "stages" in given:
            yield self._time()
        limits = given.get("polytopes") and f"stated for {self._named(list(given['polytopes']))}, in place of δ"
        yield self._chosen("Limits on shares", limits, "None.")
        yield self._chosen("Already down", self._named(given.get("down") or (), _ALL), "Nothing.", is_shown=True)

    def _stages(self) -> Setting:
        if "stages" not in self._given:
            return Setting(STAGES, "None: the outage is followed hour by hour.", is_usual=True)
        meaning = "In each, the loss moves one step along the dependencies. A stage is not a length of time."
        if self._given.get("settled"):
            return Setting(STAGES, "Until the cascade settles.", meaning, is_usual=True)
        return Setting(STAGES, f"{listed(_several(self._given['stages']), _ALL)}.", meaning, is_usual=True)

    def _time(self) -> Setting:
        if after := self._given.get("after"):
            meaning = "Backup that lasts longer holds, and all other has run out."
            return Setting("Time", f"{_lasting(after)} into the outage.", meaning)
        has_hours = any(rule.backup_hours for rule in self._made.rules.classes.values())
        words = "A long outage: all backup that is given in hours has run out."
        return Setting("Time", words, is_usual=True, is_shown=has_hours)

    def _by_service(self, keyword: str, amount: Any) -> str:
        return self._listed(
            sorted(
                f"{amount(lasts)} of {in_words(service)} for {self._named(who) if who else 'every asset'}"
                for who, services in (self._given.get(keyword) or {}).items()
                for service, lasts in services.items()
            )
        )

    def _listed(self, words: Sequence[str]) -> str:
        return listed(words, self._most)

    def _threat(self) -> Iterator[Setting]:
        given = self._given
        if "protected" in given:
            yield self._chosen("Protected", self._named(given["protected"] or ()), "Nothing.", is_shown=True)
        if "outside" not in given:  # it does not search among failures
            return
        if given.get("k"):
            yield Setting("Size of worst set", f"{max(_several(given['k']))}.", is_usual=True)
        what = self._named(given["only"]) if given.get("only") else "any asset"
        if self._made.region:
            what += ", in the region or supplying it" if given["outside"] or given.get("for_") else " in the region"
        never = [name for name, rule in self._made.rules.classes.items() if not rule.can_fail]
        but = f"By the rules, {self._named(never)} never fail." if never else ""
        yield Setting("What may fail", f"{capitalised(what)}.", but, is_usual=not given.get("only"))
        together = "whole groups of nearby assets" if given.get("groups") else None
        if km := given.get("strike_km"):
            together = f"everything within {km:g} km of an asset"
        yield self._chosen("One failure takes", together, "One asset.")
        limits = sorted(f"{most} of the {self._named(name)}" for name, most in (given.get("at_most") or {}).items())
        yield self._chosen("At most", self._listed(limits), "No limit by class.")
        budget = (
            given.get("attack_budget")
            and f"{in_figures(given['attack_budget'])}. A failure costs 1{self._other_costs()}"
        )
        yield self._chosen("Budget for failures", budget, "None.")
        count = len(given.get("constraints") or ())
        yield self._chosen("Constraints", f"{counted(count, 'limit')} on what fails together" if count else "", "None.")

    def _other_costs(self) -> str:
        costs = sorted(
            f"{in_figures(cost)} for {self._named(who)}" for who, cost in (self._given.get("costs") or {}).items()
        )
        return f", but {self._listed(costs)}" if costs else ""

    def _own(self) -> Iterator[Setting]:
        given = self._given
        if given.get("failed"):
            yield Setting("What fails", f"{capitalised(self._named(given['failed'], _ALL))}.")
        if given.get("budget") is not None:
            yield Setting("Budget", f"{given['budget']:,.12g}. Protecting an asset costs 1{self._other_costs()}.")
        if isinstance(given.get("durations"), Mapping) and given["durations"]:
            times = [f"{_in_short(time)} for {self._named(who)}" for who, time in given["durations"].items()]
            yield Setting("Repairs take", f"{self._listed(times)}.")
        if crews := given.get("crews"):
            yield Setting("Crews", f"{capitalised(_entries(crews))}.")
        for keyword, name in _FILES.items():
            if isinstance(given.get(keyword), str):
                storm = f", for {given['storm_name']}" if keyword == "storm" and given.get("storm_name") else ""
                yield Setting(name, f"From {file_in_words(given[keyword])}{storm}.")
        for keyword, name in {"include": "Rows used", "exclude": "Rows left out"}.items():
            if isinstance(given.get(keyword), Mapping) and given[keyword]:
                yield Setting(name, f"{self._lay.text(_entries(given[keyword]))}.")
        if curves := given.get("fragility"):
            source = f"From {file_in_words(curves)}." if is_file(curves) else f"The set {file_in_words(str(curves))}."
            yield Setting("Damage curves", source if isinstance(curves, str) else "The analyst's own.")
        if given.get("samples"):
            yield Setting("Samples", f"{given['samples']:,}.")


def files_of(record: Record) -> list[str]:
    """The paths that its words may name."""
    given, region = record.provenance.parameters, record.provenance.region or ""
    stated = [each for value in given.values() for each in _several(value) if is_file(each)]
    stated += [given[keyword] for keyword in _FILES if isinstance(given.get(keyword), str)]
    return [*stated, *filter(is_file, [record.provenance.rules.name, region.removeprefix("within ")])]


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _in_short(value: Any) -> str:
    return f"{value:,.12g}" if isinstance(value, int | float) else listed(_several(value))


def _entries(value: Any) -> str:
    if not isinstance(value, Mapping):
        return _in_short(value)
    return "; ".join(f"{in_words(name) or 'Each sector'}: {_in_short(each)}" for name, each in value.items())


def _lasting(backup: int | str) -> str:
    return f"{checks.hours(backup, 'backup'):g} h" if isinstance(backup, str) else counted(backup, "stage")


def _uncertainty(delta: float | list[float]) -> Setting:
    if not any(_several(delta)):
        return Setting("Uncertainty", "None: the suppliers' shares are taken as exact (δ = 0).", is_usual=True)
    parts = listed(f"{100 * each:g}%" for each in _several(delta))
    value = f"Each supplier's share may be off by {parts} of itself (δ)."
    return Setting("Uncertainty", value, "The worst mix is taken.", is_usual=True)


def _weights(units: Sequence[str]) -> str:
    if not (units := [unit for unit in units if unit != "class weights"]):
        return "Importance, as the rules or the data rate each asset."
    return "The people whom each asset serves." if units == ["people"] else f"In {listed(units)}."
