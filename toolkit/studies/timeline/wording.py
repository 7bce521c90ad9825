"""A timeline in a planner's words."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from resilience_graph.studies.result import headed
from resilience_graph.summary import PERCENT, Chart, Summary, Table
from resilience_graph.words import (
    NOTHING,
    all_in_json,
    capitalised,
    counted,
    listed_in_full,
    percent,
    service_name,
    spaced,
)

if TYPE_CHECKING:
    from resilience_graph.studies.timeline.result import Timeline

HEADLINE_HOURS = (24.0, 72.0, 720.0)
_TABLE_HOURS = (0, 12, 24, 48, 72, 96, 120, 168, 336, 720, 1440, 2160)
_LAST_IN_HOURS = 120
_ROWS_SHOWN = 12
_AREAS_SHOWN = 10
_ASSETS_SHOWN = 15


def when(hour: float) -> str:
    """'day 3' is 72 hours in; 'hour 30'."""
    return f"day {hour / 24:,g}" if hour > 0 and hour % 24 == 0 else f"hour {round(hour, 1):,g}"


def at_time(hour: float) -> str:
    return f"{'on' if when(hour).startswith('day') else 'at'} {when(hour)}"


def lasting(hours: float) -> str:
    if hours >= 72 or (hours and hours % 24 == 0):
        return f"{round(hours / 24, 1):,g} day{'s' * (hours != 24)}"
    return f"{round(hours, 1):,g} hour{'s' * (hours != 1)}"


def money(dollars: float) -> str:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(dollars) >= size:
            return f"${dollars / size:,.1f} {word}"
    return f"${dollars:,.0f}"


def heading(service: str) -> str:
    return capitalised(service_name(service))


def summarise(study: "Timeline") -> Summary:
    beside = study.observed
    tables = [_by_time(study), _totals(study), _areas(study), _critical(study), *(beside.tables if beside else ())]
    sentences = [*_headlines(study), _in_all(study), *_critical_sentence(study), *(beside.sentences if beside else ())]
    sentences += study._cautions
    if study.interrupted:
        sentences.append(f"This is partial: it was interrupted before all {study.parameters['samples']:,} samples.")
    start = f"Hour 0 is {study.start:%Y-%m-%d %H:%M} UTC" if study.start else "Time runs from hour 0"
    start += ", when the storm is nearest" * (study.track is not None)
    return Summary(
        study._titled(f"Timeline of {study.cause}"),
        tuple(sentences),
        tuple(table for table in tables if table and len(table.rows)),
        (_chart(study), *(beside.charts if beside else ())),
        (f"{start}, and day 1 is 24 hours later.", *(note for note in study.notes if note not in study._cautions)),
    )


def _without(levels: pd.Series, people: Mapping[str, float]) -> str:
    """'1,200 people are without power and 300 without water', or the same in parts of each service."""
    if not people:
        lost = [f"{percent(1 - level)} of {service_name(str(name))}" for name, level in levels.items() if level < 1]
        return f"{listed_in_full(lost)} is lost" if lost else "no service is lost"
    counts = {name: people[name] * (1 - levels[name]) for name in people}
    parts = [
        f"{count:,.0f}{' people' * (not place)} ({percent(1 - levels[name], rough=True)}){' are' * (not place)} "
        f"without {service_name(name)}"
        for place, (name, count) in enumerate((name, count) for name, count in counts.items() if count >= 0.5)
    ]
    return listed_in_full(parts) if parts else "nobody is without a service"


def _worst_hour(study: "Timeline") -> float:
    return float((1 - study._curves).sum(axis="columns").round(9).idxmax())


def _headlines(study: "Timeline") -> Iterator[str]:
    curves, worst = study._curves, _worst_hour(study)
    hours = [hour for hour in HEADLINE_HOURS if hour in curves.index]
    for hour in hours:
        yield f"On {when(hour)}, {_without(curves.loc[hour], study.people)}."
    if all(curves.loc[worst].sum() < curves.loc[hour].sum() - NOTHING for hour in hours):
        yield f"At worst, {at_time(worst)}, {_without(curves.loc[worst], study.people)}."


def _in_all(study: "Timeline") -> str:
    opening = f"Over {lasting(study.until)}"
    if not study.people:
        name, days = max(study.days_lost.items(), key=lambda item: item[1])
        time = f"{24 * days:.3g} hours" if days < 3 else lasting(24 * days)
        total = f"{service_name(name)} suffers most: as much as losing all of it for {time}"
        sentence = f"{opening}, {total if days else 'no service is lost'}."
    else:
        priced = [dollars for dollars in study.dollars.values() if dollars is not None]
        worth = f", worth {money(sum(priced))}" if priced else ""
        worth += " for the services that have a rate" * (0 < len(priced) < len(study.dollars))
        sentence = f"{opening} that makes {sum(study.person_days.values()):,.0f} person-days without a service{worth}."
    last = study._curves.iloc[-1]
    if (last < 0.999).any():
        name = str(last.idxmin())
        sentence += f" It is not over by then: {percent(1 - last[name])} of {service_name(name)} is still lost."
    return sentence


def critical_noun(critical: pd.DataFrame) -> str:
    classes = critical["class"].unique()
    return f"{spaced(classes[0])} asset" if len(classes) == 1 else "critical asset"


def _critical_sentence(study: "Timeline") -> Iterator[str]:
    critical = study.critical
    if critical.empty:
        return
    count, dark = counted(len(critical), critical_noun(critical)), critical["dark_chance"].sum()
    if not dark:
        yield f"Of {count}, none goes dark."
    elif study.samples == 1:
        first = at_time(critical["dark_at"].min())
        yield f"Of {count}, {dark:,.0f} {'goes dark,' if dark == 1 else 'go dark, the first'} {first}."
    else:
        usual = critical["dark_at"].dropna().quantile(0.5, interpolation="lower")
        yield f"Of {count}, {dark:,.1f} go dark on average{'' if np.isnan(usual) else f', typically {at_time(usual)}'}."


def _table_hours(study: "Timeline") -> list[float]:
    hours = study.hours
    if study.parameters["at"] is not None or len(hours) <= _ROWS_SHOWN:
        return hours
    if study.samples == 1:
        changes = study.services.index[study.services.diff().ne(0).any(axis="columns")].tolist()
        if len(changes) <= _ROWS_SHOWN:
            return changes
    return sorted({*(hour for hour in hours if hour in _TABLE_HOURS), _worst_hour(study), hours[-1]})


def _by_time(study: "Timeline") -> Table:
    hours = _table_hours(study)
    rows = pd.DataFrame({"When": [capitalised(when(hour)) for hour in hours]})
    if study.start:
        rows["UTC"] = [f"{study.start + pd.Timedelta(hours=hour):%Y-%m-%d %H:%M}" for hour in hours]
    for name in study.services:
        rows[heading(name)] = (1 - study.services[name][hours].to_numpy()) * study.people.get(name, 1)
        if study.intervals:
            ends = 1 - study.intervals[name].loc[hours]
            ranges = zip(rows[heading(name)], ends["high"], ends["low"], strict=True)
            rows[heading(name)] = [
                f"{f'{mean:,.0f}' if study.people else percent(mean)} ({100 * low:.0f}–{high:.0%})"
                for mean, low, high in ranges
            ]
    title = "People without each service" if study.people else "The part of each service that is lost"
    title += " (and the range, as a part of all)" * bool(study.intervals)
    return Table(title, rows, dict.fromkeys(map(heading, study.services), ",.0f" if study.people else PERCENT))


def _totals(study: "Timeline") -> Table:
    names = list(study.days_lost)
    rows = pd.DataFrame({"Service": map(heading, names)})
    if not study.people:
        rows["Hours of full loss"] = [24 * days for days in study.days_lost.values()]
        return Table(f"In all, over {lasting(study.until)}", rows)
    rows["People"], rows["Person-days"] = study.people.values(), study.person_days.values()
    if ranges := study.person_days_intervals:
        rows["Range"] = ["{:,.0f} to {:,.0f}".format(*ranges[name]) for name in names]
    rows["$ a day"] = pd.Series(study.rates.values(), dtype=float)
    rows["Dollars"] = pd.Series(study.dollars.values(), dtype=float)
    formats = dict.fromkeys(["People", "Person-days", "Dollars"], ",.0f") | {"$ a day": ",.10g"}
    return Table(f"In all, over {lasting(study.until)}", rows, formats)


def _areas(study: "Timeline") -> Table | None:
    hours = study.hours
    column = int((1 - study.services).sum(axis="columns").round(9).argmax())
    lost = pd.DataFrame({heading(name): 1 - levels[:, column] for name, levels in study._area_levels.items()})
    if study.people:
        lost *= np.column_stack(list(study._area_people.values()))
    harm = lost.sum(axis="columns")
    worst = harm[harm > (0.5 if study.people else NOTHING)].nlargest(_AREAS_SHOWN).index
    rows = lost.loc[worst]
    rows.insert(0, "Area", study._areas["name"][worst])
    what = "People without each service" if study.people else "The part that is lost"
    more = f" ({all_in_json()})" * (len(rows) < len(lost))
    title = f"{what} in the worst-hit areas, {at_time(hours[column])}{more}"
    return Table(title, rows, dict.fromkeys(lost.columns, ",.0f" if study.people else PERCENT))


def _critical(study: "Timeline") -> Table | None:
    dark = study.critical[study.critical["dark_chance"] > 0]
    if dark.empty:
        return None
    dark = dark.sort_values("dark_chance", ascending=False, kind="stable")
    shown = dark.head(_ASSETS_SHOWN)
    rows = headed(shown, {"dark_chance": "Goes dark"} if study.samples > 1 else {})
    is_still_dark = shown["dark_at"].notna() & shown["back_at"].isna()
    backs = _in_one_unit(shown["back_at"].mask(is_still_dark, study.until).where(shown["dark_at"].notna()))
    rows["Dark at"] = _in_one_unit(shown["dark_at"])
    rows["Back at"] = ["after " * still + back for still, back in zip(is_still_dark, backs, strict=True)]
    rows["Hours lost"] = shown["hours_lost"]
    more = f" (the first {len(shown)}; {all_in_json()} {len(dark):,})" * (len(shown) < len(dark))
    return Table(f"When critical assets go dark{more}", rows, {"Goes dark": PERCENT, "Hours lost": ",.1f"})


def _in_one_unit(hours: pd.Series) -> list[str]:
    """A column of times: all in hours, or all in days if any is late."""
    unit, size = ("day", 24) if hours.max() > _LAST_IN_HOURS else ("hour", 1)
    return ["" if np.isnan(hour) else f"{unit} {round(hour / size, 1):,g}" for hour in hours]


def _chart(study: "Timeline") -> Chart:
    lost = (1 - study._curves) * (pd.Series(study.people) if study.people else 100)
    in_days = study.until > _LAST_IN_HOURS
    rows = lost.rename(columns=heading).reset_index(drop=True)
    rows.insert(0, "Day" if in_days else "Hour", lost.index / (24 if in_days else 1))
    title, unit = ("People without each service", "People") if study.people else ("Service lost", "Lost (%)")
    return Chart(title, rows, unit, "step" if study.samples == 1 else "line")
