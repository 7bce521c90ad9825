"""A timeline as the report shows it. All of it comes from the stored JSON and summary, and nothing is solved."""

import base64
import json
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.case import Assumptions
from resilience_graph.model import Network, Record
from resilience_graph.output.report import geography
from resilience_graph.output.report.ground import MapGround
from resilience_graph.output.report.lay import file_in_words
from resilience_graph.output.report.numbers import rounded
from resilience_graph.output.report.sections import Section
from resilience_graph.studies.timeline.wording import at_time, critical_noun, heading, lasting, money, when
from resilience_graph.summary import Summary, Table
from resilience_graph.words import capitalised, in_words, listed, percent, service_name, short_labels

_UNKNOWN = 255  # in place of an asset's level in per cent, as timeline-map.js reads it
_FILL_OVER_TILES = 0.55


class ShownTimeline:
    """`network` is the data as it is now, which says where the assets are. None if it can no longer be read."""

    def __init__(self, record: Record, network: Network | None, areas: pd.DataFrame, *, stale: bool) -> None:
        self.provenance, self.stale = record.provenance, stale
        self.result = json.loads(record.properties["result"])
        self.summary = Summary.from_json(record.properties["summary"])
        self.is_sampled = self.result["samples"] > 1
        self.critical = pd.DataFrame(self.result["critical"])
        self._columns = pd.Index(self.result["hours"]).get_indexer(self.result["asset_hours"])
        region = Assumptions.among({"region": self.provenance.parameters.get("region")}).region
        self.ground = None if network is None else MapGround(network.assets, network.rules, network, areas, region)
        self._asset_rows = self._rows([asset["key"] for asset in self.result["assets"]])
        self._area_rows = self._outline_rows()

    def _rows(self, keys: list[str]) -> np.ndarray:
        return self.ground.rows(keys) if self.ground else np.full(len(keys), -1)

    def _outline_rows(self) -> list[int]:
        """By key; or by name, if the outlines come from another file and only one has it. −1 for none."""
        if self.ground is None:
            return [-1] * len(self.result["areas"])
        outlines = self.ground.areas
        by_key = {key: row for row, key in enumerate(outlines.get("key", ()))}
        by_name = {name: row for row, name in outlines["name"].drop_duplicates(keep=False).items()}
        return [by_key.get(area["key"], by_name.get(area["name"], -1)) for area in self.result["areas"]]

    @property
    def lost_assets(self) -> int:
        """How many have left the data since."""
        return int((self._asset_rows < 0).sum())

    @property
    def unoutlined(self) -> int:
        """How many areas have levels but no outline to shade."""
        return self._area_rows.count(-1) if self.ground and not self.ground.schematic else 0

    @property
    def figures(self) -> list[tuple[str, str]]:
        """A value, and the words that follow it."""
        result, name = self.result, self._first_service
        levels = result["services"][name]
        time, lost = at_time(result["hours"][np.argmin(levels)]), 1 - min(levels)
        if not result["people"]:
            return [(percent(lost), f"of {service_name(name)} lost {time}")]
        figures = [
            (f"{lost * result['people'][name]:,.0f}", f"people without {service_name(name)} {time}"),
            (f"{sum(result['person_days'].values()):,.0f}", f"person-days without a service in {self.length}"),
        ]
        priced = {name: dollars for name, dollars in result["dollars"].items() if dollars is not None}
        worth = f"is their value, for {listed(map(service_name, priced))}"
        return [*figures, (money(sum(priced.values())), worth)] if priced else figures

    @property
    def length(self) -> str:
        return lasting(self.result["until"])

    @property
    def _first_service(self) -> str:
        """The one that the map opens on."""
        services = self.result["services"]
        return next((name for name in services if min(services[name]) < 1), next(iter(services)))

    @property
    def tables(self) -> list[Table]:
        """But for the first few critical assets, since the page lists them all."""
        return [table for table in self.summary.tables if "Dark at" not in table.rows]

    @property
    def critical_noun(self) -> str:
        return critical_noun(self.critical)

    def tell(self, section: Section) -> None:
        """Take the page's words in place of the analyst's."""
        self.section, self.summary, self.facts = section, section.summary, section.facts
        if observed := self.result["observed"]:
            observed["file"] = file_in_words(observed["file"])

    def to_dict(self) -> dict[str, Any]:
        """For the scripts. The slider's steps are the hours at which the assets' levels were kept."""
        result, ground = self.result, self.ground
        first = np.array(result["services"][self._first_service])[self._columns]
        return {
            **(ground.to_dict() if ground else {"assets": None, "areas": []}),
            "fillOverTiles": _FILL_OVER_TILES,
            "steps": [self._step(hour) for hour in result["asset_hours"]],
            "firstStep": int(first.argmin()),
            "firstService": list(result["services"]).index(self._first_service),
            "until": result["until"],
            "sampled": self.is_sampled,
            "curves": self._curves(),
            "services": [self._service(name) for name in result["services"]],
            "places": [
                {"name": area["name"], "outline": row}
                for area, row in zip(result["areas"], self._area_rows, strict=True)
            ],
            "levels": ground and self._asset_levels(ground),
            "track": self._track(ground) if ground and result["track"] and not ground.schematic else None,
            "critical": self._critical_rows(),
        }

    def _step(self, hour: float) -> dict[str, Any]:
        rest = round(hour % 24, 1)
        name = f"Day {hour // 24:,g} + {rest:g} h" if hour > 24 and rest else capitalised(when(hour))
        return {"hour": hour, "name": name, "date": self._date(hour)}

    def _date(self, hour: float) -> str:
        if self.result["start"] is None:
            return ""
        time = pd.Timestamp(self.result["start"]) + pd.Timedelta(hours=hour)
        return f"{time.day} {time:%b %Y, %H:%M} UTC"

    def _curves(self) -> dict[str, Any]:
        """The summary's chart has the usual hours, even if levels were asked for at a few others."""
        chart = self.summary.charts[0]
        unit = str(chart.rows.columns[0])
        return {
            "xLabel": unit,
            "hoursInX": 24 if unit == "Day" else 1,
            "x": rounded(chart.rows[unit], 4),
            "yLabel": chart.y_label,
            "stepped": chart.kind == "step",
        }

    def _service(self, name: str) -> dict[str, Any]:
        """Its curve is in people, or else in per cent."""
        result, observed = self.result, self.result["observed"]
        whole, ends = result["people"].get(name, 100), (result["intervals"] or {}).get(name)
        days = observed["days"] if observed and observed["service"] == name else []
        band = ends and {end: rounded(whole * (1 - np.array(ends[end])), 2) for end in ends}
        return {
            "label": heading(name),
            "name": service_name(name),
            "people": result["people"].get(name),
            "levels": self._at_steps(result["services"][name]),
            "curve": rounded(self.summary.charts[0].rows[heading(name)], 2),
            "band": band and {"hours": result["hours"], "least": band["high"], "most": band["low"]},
            "observed": [[day["hour"], round(whole * day["observed"], 2)] for day in days],
            "placeLevels": [self._at_steps(area["services"].get(name)) for area in result["areas"]],
            "placePeople": rounded([area["people"].get(name, np.nan) for area in result["areas"]], 1),
            "classes": _classes_of(name, self.ground) if self.ground else [],
        }

    def _at_steps(self, levels: list[float] | None) -> list[float] | None:
        return levels and rounded(np.array(levels)[self._columns], 9)

    def _asset_levels(self, ground: MapGround) -> str:
        """A byte for each asset and step, which keeps the file small. A loss of any size shows as one."""
        levels = np.full((len(ground.assets), len(self._columns)), _UNKNOWN, dtype=np.uint8)
        stored = np.array([asset["levels"] for asset in self.result["assets"]], dtype=float)
        is_here = self._asset_rows >= 0
        levels[self._asset_rows[is_here]] = np.floor(100 * stored[is_here] + 1e-6)
        return base64.b64encode(levels.tobytes()).decode()

    def _track(self, ground: MapGround) -> list[dict[str, Any]]:
        """Unbroken across 180°, and on the assets' side of the globe."""
        fixes = pd.DataFrame(self.result["track"])
        east, nearest = np.unwrap(fixes["longitude"], period=360), fixes["hour"].abs().argmin()
        east += 360 * np.round((ground.assets["longitude"].median() - east[nearest]) / 360)
        places = rounded(np.column_stack([fixes["latitude"], east]), geography.DECIMALS)
        return [
            {**self._step(hour), "place": place, "wind": wind}
            for hour, place, wind in zip(fixes["hour"], places, rounded(fixes["wind_kt"], 0), strict=True)
        ]

    def _critical_rows(self) -> list[dict[str, Any]]:
        """The likeliest to go dark first, and then the earliest."""
        if self.critical.empty:
            return []
        rows = zip(
            self.result["critical"], short_labels(self.critical), self._rows([*self.critical["key"]]), strict=True
        )
        shown = [
            {
                "name": label,
                "class": in_words(own["class"]),
                "asset": None if row < 0 else int(row),
                **{"darkAt": own["dark_at"], "backAt": own["back_at"], "chance": own["dark_chance"]},
            }
            for own, label, row in rows
        ]
        return sorted(shown, key=lambda each: -each["chance"])


def _classes_of(service: str, ground: MapGround) -> list[int]:
    """The rows of the classes that supply a service, and of the networks that they draw on."""
    rules = [ground.rules.classes[name] for name in ground.classes]
    needs = {need for rule in rules if rule.supplies == service for need in rule.needs}
    services = {service} | (needs & set(ground.rules.network_services))
    return [row for row, rule in enumerate(rules) if {rule.supplies, rule.carries} & services]
