"""What a survey found out about links, laid over the table of assets that was loaded."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.loaders.networks.measures import POSITION, between, km_between
from resilience_graph.words import in_words

DEPENDENCY, JOIN, RATING = KINDS = ("dependency", "join", "rating")
PLURALS = {DEPENDENCY: "dependencies", JOIN: "joins", RATING: "ratings"}
GUESSED = {JOIN: ("join", "connection"), RATING: ("capacity",)}  # the words of the column `guessed`
_INFERRED_NAME = "Inferred connection: "

Cells = dict[str, dict[str, Any]]  # by key and column


@dataclass(frozen=True)
class LinkAnswer:
    """The truth about one link's ends, or its rating. A link that joins nothing has both ends at one asset."""

    link: str
    kind: str
    near: str  # the end that was not in doubt
    far: str
    true_near: str | None = None
    true_far: str | None = None
    rating: float | None = None  # None is no limit

    def fits(self, ends: Iterable[str]) -> bool:
        """A new edition of a network may give the key to another link."""
        return not {self.near, self.far}.isdisjoint(ends)


def answered_cells(assets: pd.DataFrame, answers: Iterable[LinkAnswer]) -> tuple[Cells, list[LinkAnswer]]:
    """The cells that the answers change, and the answers that fit no link here."""
    answers = list(dict.fromkeys(answers))
    named = {key for each in answers for key in (each.link, each.near, each.far, each.true_near, each.true_far)}
    rows = assets[assets["key"].isin(named)].set_index("key", drop=False).to_dict("index")
    cells: Cells = {}
    truths: dict[tuple[str, str], dict[str, Any]] = {}
    unfit = []
    for answer in answers:
        link: Any = rows.get(answer.link, {})
        if not answer.fits([link.get("from"), link.get("to")]) or {answer.true_near, answer.true_far} - {None, *rows}:
            unfit.append(answer)
            continue
        truth = _ends(answer, link) if answer.kind == JOIN else {"capacity": answer.rating}
        if truths.setdefault((answer.link, answer.kind), truth) != truth:
            raise ResilienceError(f"The {answer.kind} of {answer.link} has two different answers. Keep one.")
        own = cells.setdefault(answer.link, {})
        words = own.get("guessed", link.get("guessed"))
        left = [word for word in (words.split() if isinstance(words, str) else ()) if word not in GUESSED[answer.kind]]
        own |= truth | {"guessed": " ".join(left) or None}
        if answer.kind == JOIN:
            own |= _described(link, truth, rows)
    return cells, unfit


def _ends(answer: LinkAnswer, link: Mapping[str, Any]) -> dict[str, Any]:
    is_forward = link["from"] == answer.near or (link["to"] != answer.near and link["to"] == answer.far)
    return dict(zip(("from", "to") if is_forward else ("to", "from"), (answer.true_near, answer.true_far), strict=True))


def _described(link: Mapping[str, Any], ends: Mapping[str, Any], rows: Mapping[Any, Any]) -> dict[str, Any]:
    """A name that loading made of the ends follows them, as does the place of a connection, which has no shape."""
    name = link["name"] if isinstance(link["name"], str) else ""
    if not (name.startswith(_INFERRED_NAME) or (isinstance(link.get("shape"), str) and ": " in name)):
        return {}
    title = "Connection" if name.startswith(_INFERRED_NAME) else name.partition(": ")[0]
    first, second = rows[ends["from"]], rows[ends["to"]]
    if ends["from"] == ends["to"]:
        return {"name": f"{title}: {_label(first)} to nothing"}
    if {link["from"], link["to"]} == set(ends.values()):
        return {"name": f"{title}: {name.partition(': ')[2]}"}
    described: dict[str, Any] = {"name": f"{title}: {_label(first)} to {_label(second)}"}
    points = np.array([[[end[axis] for axis in POSITION]] for end in (first, second)], dtype=float)
    if name.startswith(_INFERRED_NAME) and np.isfinite(points).all():
        described |= dict(zip(POSITION, between(*points)[0].tolist(), strict=True))
        described["length_km"] = float(km_between(*points)[0])
    return described


def _label(asset: Mapping[str, Any]) -> str:
    name = asset["name"]
    return name if isinstance(name, str) and name else f"{in_words(asset['class'])} {asset['id']}"


def with_cells(assets: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    """A copy with these cells, for those keys and columns that it has."""
    if not cells:
        return assets
    assets = assets.copy()
    for row, own in zip(pd.Index(assets["key"]).get_indexer(pd.Index(list(cells))), cells.values(), strict=True):
        for column, value in own.items() if row >= 0 else ():
            if column in assets:
                assets.iloc[row, list(assets).index(column)] = np.nan if value is None else value
    return assets
