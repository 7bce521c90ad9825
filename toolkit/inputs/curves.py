"""A table of fragility curves, by class or by asset, with states of damage, partial loss and repair times."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.curve_tables import HEADINGS, curve_rows, refuse, state_name
from resilience_graph.inputs.table_options import AS_WRITTEN, TableOptions
from resilience_graph.inputs.tables import read_table
from resilience_graph.loaders.text import fold
from resilience_graph.model.curve_sets import SHIPPED, USUAL_CURVES, state_factor
from resilience_graph.model.curves import STATES, Curves, DamageState
from resilience_graph.model.fragility import Curve, Lognormal, Steps, Weibull
from resilience_graph.model.storm import GUST_FACTOR, KM_PER_MILE, KM_PER_NAUTICAL_MILE, MS_PER_KT
from resilience_graph.model.units import unit_of
from resilience_graph.words import listed, suggest

_FORMS = "Give a median and a beta for a lognormal curve, or an intensity and a probability for each step."
_CHOOSING = "To choose, give a table with the columns class, table (this file), curve and fails_at."
_CHOSEN = ("fails_at", "partial", "span_km", "repair_days", "unit")  # what a row may say of the curve that it takes
_FITTING_ERROR = 0.05  # published curves for two states may be out of order by this much
_YES, _NO = ("yes", "y", "true", "1", "10"), ("no", "n", "false", "0", "00")  # folded, so 1.0 is "10"
_SPEEDS = {  # in a knot
    "kt": (1.0, ("kt", "kts", "kn", "knot", "knots")),
    "m/s": (MS_PER_KT, ("ms", "ms1", "mps")),
    "km/h": (KM_PER_NAUTICAL_MILE, ("kmh", "kph")),
    "mph": (KM_PER_NAUTICAL_MILE / KM_PER_MILE, ("mph",)),
}


def read_curves(source: str | Path | pd.DataFrame, options: TableOptions = AS_WRITTEN) -> Curves:
    """The curves of a file or a table, or a shipped set by its name."""
    if isinstance(source, pd.DataFrame):
        table = source.astype("str").rename(columns=str).assign(line=np.arange(1, len(source) + 1))
        table.attrs = options.given()
        return _curves(table.reset_index(drop=True), Path("fragility table"), options)
    if source in SHIPPED:
        return SHIPPED[str(source)]
    if not Path(source).exists():
        raise ResilienceError(
            f"There is no fragility file {source}. Give a table of curves, or one of {listed(SHIPPED)}."
        )
    return _curves(read_table(source, options, named=HEADINGS), Path(source), options)


def wind_unit(text: str) -> tuple[float, str] | None:
    """What a knot of sustained wind is in this unit, and the unit in full; None if it is no speed that is known."""
    rest = fold(text)
    is_gust = "gust" in rest
    for word in ("gusts", "gust", "sustained", "wind", "of"):
        rest = rest.replace(word, "")
    for name, (factor, spellings) in _SPEEDS.items():
        if rest in spellings:
            return (
                (factor * GUST_FACTOR, f"{name} of 3-second gust") if is_gust else (factor, f"{name} of sustained wind")
            )
    return None


def _rows(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    rows = curve_rows(table, path).assign(file=str(path))
    return rows.assign(is_shared=rows.get("is_shared", False))  # whether one repair time stands for all of its states


def _curves(table: pd.DataFrame, path: Path, options: TableOptions) -> Curves:
    rows = _rows(table, path)
    notes: list[str] = []
    is_library = bool(rows["who"].isna().all() and rows["curve"].notna().any())
    if is_library:
        rows = _usual_choices(rows, path, notes)
    elif rows["who"].isna().all():
        raise ResilienceError(f"{path} needs a column named class (or asset), and a row for each. {_FORMS}")
    rows = rows[rows["who"].notna() | ~(rows["is_shared"] & rows["curve"].notna())]  # a library's other curves
    refuse(rows[rows["who"].isna()], "name a class or an asset.")
    rows = _with_chosen_curves(rows, path, replace(options, columns={}))
    refuse(rows[rows["repair_days"] <= 0], "give a repair time above 0, or leave it empty.")

    is_step = rows["probability"].notna()
    if len(anywhere := rows["who"][is_step & rows["intensity"].isna() & rows["intensity"].notna().any()]):
        notes.append(
            f"With no intensity given, the probability for {listed(anywhere)} holds wherever the hazard reaches."
        )
    rows["unit"] = rows["unit"].map(_one_spelling(rows["unit"].dropna()))
    units, demands = (list(rows[name].dropna().unique()) for name in ("unit", "demand"))
    if len(mixed := max(units, demands, key=len)) > 1:
        raise ResilienceError(f"{path} mixes the units {listed(mixed)}. Give every curve in one.")
    answer = rows["partial"].fillna("no").map(fold)
    refuse(rows[~answer.isin(_YES + _NO)], "give yes or no under partial, or leave it empty.")
    whole, partial = (rows[kept].groupby("who", sort=False) for kept in (answer.isin(_NO), answer.isin(_YES)))
    states = {str(who): _failing_states(own) for who, own in whole}
    if graded := [f"{who} at {states[str(who)][0].name}" for who, own in whole if own["median"].count() > 1]:
        notes.append(
            f"Failure begins for {listed(graded)} damage, and milder damage costs no service. To choose the "
            "state, add a column fails_at to the table."
        )
    return Curves.of(
        path.name,
        states,
        partial={str(who): _failing_states(own)[0] for who, own in partial},
        unit=units[0] if units else None,
        spans=_spans(rows.dropna(subset="span_km")),
        measure="pga_g" if [*units, *map(fold, demands)] == ["g", "peakgroundacceleration"] else None,
        notes=tuple(notes),
        by_class=is_library,
    )


def _one_spelling(units: pd.Series) -> dict[str, str]:
    """So that ft and feet are not two units."""
    first: dict[object, str] = {}
    return {text: first.setdefault(unit_of(text) or text, text) for text in units}


def _usual_choices(library: pd.DataFrame, path: Path, notes: list[str]) -> pd.DataFrame:
    held = set(library["curve"])
    chosen = {who: curve for who, curves in USUAL_CURVES.items() for curve in curves if curve in held}
    if not chosen:
        raise ResilienceError(f"{path} does not say which class takes each curve. {_CHOOSING}")
    taken = listed((f"{who} takes {curve}" for who, curve in chosen.items()), most=20)
    notes.append(f"{path.name} names no classes, so {taken}. {_CHOOSING}")
    return pd.concat([library[library["curve"] == curve].assign(who=who) for who, curve in chosen.items()])


def _with_chosen_curves(rows: pd.DataFrame, path: Path, options: TableOptions) -> pd.DataFrame:
    """A row with no figures of its own may name a curve in another table, which lies beside this one."""
    refers = rows[["median", "probability"]].isna().all(axis="columns") & ~rows["is_shared"]
    refers &= rows[["table", "curve"]].notna().any(axis="columns")
    refuse(rows[refers & rows[["table", "curve"]].isna().any(axis="columns")], "name both a table and a curve in it.")
    parts = [rows[~refers]]
    for name, choices in rows[refers].groupby("table", sort=False):
        file = path.parent / str(name)
        if not file.is_file():
            refuse(choices, f"there is no file {file}. Give the table's path from the folder of this file.")
        library = _rows(read_table(file, options, named=HEADINGS), file)
        for place, choice in enumerate(choices.to_dict("records")):
            own = library[library["curve"] == choice["curve"]]
            if own.empty:
                remedy = suggest(choice["curve"], library["curve"].dropna().unique())
                refuse(choices.iloc[[place]], f"{name} has no curve {choice['curve']!r}. {remedy}")
            said = {column: choice[column] for column in _CHOSEN if pd.notna(choice[column])}
            if "fails_at" in said:
                _first_failing(own["state"].fillna("").map(state_name).tolist(), choices.iloc[[place]])
            parts.append(own.assign(who=choice["who"], is_shared=own["is_shared"] | ("repair_days" in said), **said))
    return pd.concat(parts, ignore_index=True)


def _spans(rows: pd.DataFrame) -> dict[str, float]:
    refuse(rows[rows["span_km"] <= 0], "give a span_km above 0, or leave it empty.")
    distinct = rows.drop_duplicates(["who", "span_km"])
    refuse(distinct[distinct["who"].duplicated()], "this curve has another span_km above. Give it one only.")
    return dict(zip(distinct["who"].map(str), distinct["span_km"].tolist(), strict=True))


def _failing_states(rows: pd.DataFrame) -> tuple[DamageState, ...]:
    who = rows["who"].iloc[0]
    if not rows[["median", "beta"]].notna().any(axis=None):
        timed = rows.dropna(subset="repair_days").drop_duplicates("repair_days")
        refuse(timed.iloc[1:], f"{who} has another repair time above. A curve of steps takes one only.")
        return (DamageState(_steps(rows), float(timed["repair_days"].iloc[0]) if len(timed) else None),)

    rows = rows.assign(state=rows["state"].fillna("").map(state_name))
    if len(rows) > 1 and not rows["state"].all():
        refuse(rows.iloc[1:], f"{who} has a lognormal curve, so it takes one row only, or one for each named state.")
    refuse(rows[rows["state"].duplicated()], f"{who} has this state twice. Keep one row.")
    refuse(rows[rows["probability"].notna()], f"{who} has both kinds of curve. {_FORMS}")
    if rows["state"].isin(STATES).all():
        rows = rows.sort_values("state", key=lambda states: states.map(STATES.index))
    else:
        rows = rows.sort_values("median", kind="stable")
    rows = rows.iloc[_first_failing(rows["state"].tolist(), rows) :]
    refuse(
        rows[rows["median"].pct_change() < -_FITTING_ERROR],
        f"{who} has a lower median here than for a milder state. Correct it.",
    )
    if rows["is_shared"].iloc[0]:
        factors = rows["state"].map(state_factor)
        rows = rows.assign(repair_days=rows["repair_days"] * factors / factors.iloc[0])
    days = [None if np.isnan(each) else each for each in rows["repair_days"].tolist()]
    return tuple(map(DamageState, _smooth_curves(rows), days, rows["state"]))


def _first_failing(states: list[str], rows: pd.DataFrame) -> int:
    """The state that the rows' `fails_at` names; or else extensive; or else the worst."""
    said = rows.dropna(subset="fails_at")
    wanted = said["fails_at"].map(state_name)
    refuse(said[~wanted.duplicated()].iloc[1:], "this curve has another fails_at above. Give it one only.")
    if said.empty:
        return states.index("extensive") if "extensive" in states else len(states) - 1
    if wanted.iloc[0] not in states:
        remedy = suggest(wanted.iloc[0], filter(None, states))
        refuse(said, f"the curve of {said['who'].iloc[0]} has no state {said['fails_at'].iloc[0]!r}. {remedy}")
    return states.index(wanted.iloc[0])


def _smooth_curves(rows: pd.DataFrame) -> list[Curve]:
    refuse(rows[rows["family"].fillna("lognormal").map(fold) != "lognormal"], "only the lognormal family can be read.")
    spread = rows["beta"].fillna(rows["exponent"])
    refuse(rows[~((rows["median"] > 0) & (spread > 0))], "give a median and a beta, both above 0.")
    forms = (Weibull if np.isnan(beta) else Lognormal for beta in rows["beta"])
    return [form(*pair) for form, *pair in zip(forms, rows["median"].tolist(), spread.tolist(), strict=True)]


def _steps(rows: pd.DataFrame) -> Steps:
    who = rows["who"].iloc[0]
    rows = rows.fillna({"intensity": 0}).sort_values("intensity", kind="stable")
    refuse(rows[rows["probability"].isna()], f"{who} has no curve. {_FORMS}")
    refuse(rows[~rows["probability"].between(0, 1)], "give a probability from 0 to 1, or a percentage as in 40%.")
    refuse(rows[rows["intensity"] < 0], "give an intensity of 0 or more.")
    refuse(rows[rows["intensity"].duplicated()], f"{who} has two steps at this intensity. Keep one.")
    refuse(
        rows[rows["probability"].diff() < 0],
        f"{who} is less likely to fail here than at a lower intensity. Give each step's whole probability.",
    )
    return Steps(tuple(rows["intensity"].tolist()), tuple(rows["probability"].tolist()))
