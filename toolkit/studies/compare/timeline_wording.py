"""A comparison of two timelines in a planner's words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from resilience_graph.studies.compare.settings import regions_sentence, settings_table
from resilience_graph.studies.result import headed
from resilience_graph.studies.timeline.wording import HEADLINE_HOURS, critical_noun, heading, money, when
from resilience_graph.summary import PERCENT, Chart, Summary, Table
from resilience_graph.words import all_in_json, capitalised, counted, either, listed, service_name

if TYPE_CHECKING:
    from resilience_graph.studies.compare.timelines import TimelineComparison

_ASSETS_SHOWN = 10
_HOURS_SHOWN = 4


def summarise(comparison: "TimelineComparison") -> Summary:
    before, after = (
        f"{side.provenance.id} ({side.provenance.created:%Y-%m-%d %H:%M} UTC)"
        for side in (comparison._before, comparison._after)
    )
    regions = regions_sentence(comparison._before.provenance, comparison._after.provenance)
    tables = [
        _services(comparison),
        _by_hour(comparison),
        _critical(comparison),
        settings_table("Parameters that differ", comparison.parameters),
        settings_table("Rules that differ", comparison.rules),
    ]
    return Summary(
        f"From timeline {before} to {after}",
        (*regions, _headline(comparison), *_lit(comparison), _causes(comparison)),
        tuple(table for table in tables if len(table.rows)),
        (_chart(comparison),) if len(comparison.by_hour) else (),
        comparison.notes,
    )


def _headline(comparison: "TimelineComparison") -> str:
    saved, dollars, services = comparison.person_days_saved, comparison.dollars_saved, comparison.services
    if saved is None:
        changed = services[services["days_lost_saved"].abs() > 0]
        parts = [
            f"{24 * abs(days):,.2f} {'fewer' if days > 0 else 'more'} hours of {service_name(name)}"
            for name, days in zip(changed["service"], changed["days_lost_saved"], strict=True)
        ]
        return f"The later loses {listed(parts)}." if parts else "Both lose the same service."
    if not (changed := services["person_days_saved"].abs() >= 0.5).any():
        return "Both lose the same person-days."
    sentence = f"The later has {abs(saved):,.0f} {'fewer' if saved > 0 else 'more'} person-days without a service"
    if dollars is not None and abs(dollars) >= 0.5:
        sentence += f", and {'saves' if dollars > 0 else 'costs'} {money(abs(dollars))}{' more' * (dollars < 0)}"
    if unpriced := listed(map(service_name, services["service"][changed & services["dollars_saved"].isna()])):
        flag = either("a rate, with `resilience timeline --rate SERVICE=DOLLARS`", "`rates`")
        sentence += f". To count {unpriced} in dollars, give both runs {flag}"
    return f"{sentence}."


def _lit(comparison: "TimelineComparison") -> Iterator[str]:
    critical = comparison.critical
    if critical.empty:
        return
    is_sampled = max(comparison._before.stored["samples"], comparison._after.stored["samples"]) > 1
    counts = [round(critical[f"dark_chance_{side}"].sum(), 1) for side in ("before", "after")]
    was, now, kept = (f"{count:,.{int(is_sampled)}f}" for count in (*counts, counts[0] - counts[1]))
    opening = f"Of {counted(len(critical), critical_noun(critical))}, the {'mean ' * is_sampled}number that go dark"
    if was == now:
        yield f"{opening} stays at {now}."
    elif comparison.kept_lit > 0:
        yield f"{opening} falls from {was} to {now}, which keeps {kept} more lit."
    else:
        yield f"{opening} rises from {was} to {now}."
    shift = (critical["dark_at_after"] - critical["dark_at_before"]).dropna()
    if len(shift) and (usual := shift.quantile(0.5, interpolation="nearest")):
        yield f"Those that go dark in both typically do so {abs(usual):,g} hours {'later' if usual > 0 else 'sooner'}."


def _causes(comparison: "TimelineComparison") -> str:
    data = "The data is the same." if comparison.same_data else "The assets, their weights or their suppliers differ."
    names = [*comparison.parameters["setting"], *comparison.rules["setting"]]
    return f"{data} " + (f"The runs differ in {listed(names, 4)}." if names else "The settings are the same.")


def _services(comparison: "TimelineComparison") -> Table:
    services = comparison.services
    rows = pd.DataFrame({"Service": services["service"].map(heading)})
    sides = ("before", "after", "saved")
    if comparison.person_days_saved is None:
        rows = rows.assign(**{capitalised(side): 24 * services[f"days_lost_{side}"] for side in sides})
        return Table("Hours of full loss", rows, {"Saved": "z,.2f"})
    rows = rows.assign(**{capitalised(side): services[f"person_days_{side}"] for side in sides})
    rows["Dollars saved"] = services["dollars_saved"]
    return Table("Person-days without each service", rows, dict.fromkeys(rows.columns, "z,.0f"))


def _measured(comparison: "TimelineComparison") -> pd.DataFrame:
    """Columns hour, service, Before and After: people without, or else the part that is lost."""
    rows, in_people = comparison.by_hour, comparison.person_days_saved is not None
    values = {
        capitalised(side): rows[f"without_{side}"] if in_people else 1 - rows[f"level_{side}"]
        for side in ("before", "after")
    }
    return rows[["hour", "service"]].assign(**values)


def _by_hour(comparison: "TimelineComparison") -> Table:
    """On the usual days and at the hour of the widest gap, for the services that differ at some hour."""
    rows, in_people = _measured(comparison), comparison.person_days_saved is not None
    gap = (rows["Before"] - rows["After"]).abs().round(6)
    hours = set(rows["hour"]) if rows["hour"].nunique() <= _HOURS_SHOWN else set(HEADLINE_HOURS)
    hours |= set(rows["hour"][gap.nlargest(1).index])
    rows = rows[rows["hour"].isin(hours) & (gap.groupby(rows["service"]).transform("max") > 0)]
    rows = rows.assign(hour=[capitalised(when(hour)) for hour in rows["hour"]], service=rows["service"].map(heading))
    return Table(
        "People without each service that differs" if in_people else "The part lost of each service that differs",
        rows.rename(columns={"hour": "When", "service": "Service"}),
        dict.fromkeys(["Before", "After"], ",.0f" if in_people else PERCENT),
    )


def _critical(comparison: "TimelineComparison") -> Table:
    critical = comparison.critical
    critical = critical.assign(saved=(critical["hours_lost_before"] - critical["hours_lost_after"]).round(6))
    changed = critical[(critical["saved"] != 0) | (critical["dark_chance_before"] != critical["dark_chance_after"])]
    shown = changed.loc[changed["saved"].abs().nlargest(_ASSETS_SHOWN).index]
    rows = headed(shown, {})
    for side in ("before", "after"):
        times = zip(shown[f"dark_at_{side}"], shown[f"dark_chance_{side}"], strict=True)
        rows[f"Dark {side}"] = [_dark(hour, chance) for hour, chance in times]
    rows["Hours saved"] = shown["saved"]
    more = f" (the first {len(shown)} of {len(changed):,}; {all_in_json()})" * (len(shown) < len(changed))
    return Table(f"Critical assets that differ most{more}", rows, {"Hours saved": "z,.1f"})


def _dark(hour: float, chance: float) -> str:
    if not chance:
        return "never"
    return "rarely" if np.isnan(hour) else when(hour) + f" ({chance:.0%} of samples)" * (chance < 1)


def _chart(comparison: "TimelineComparison") -> Chart:
    rows, in_people = _measured(comparison), comparison.person_days_saved is not None
    saved = rows.assign(saved=(rows["Before"] - rows["After"]) * (1 if in_people else 100))
    wide = saved.pivot(index="hour", columns="service", values="saved").rename(columns=heading)
    return Chart("Service gained", wide.rename_axis("Hour").reset_index(), "People" if in_people else "Points (%)")
