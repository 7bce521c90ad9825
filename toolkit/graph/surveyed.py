"""What surveys found out about links. It is kept apart from what was loaded, so that it outlasts every reload."""

import json

import pandas as pd

from resilience_graph.errors import log
from resilience_graph.graph.transaction import Transaction
from resilience_graph.inputs.survey_sheet import SheetReading
from resilience_graph.model.answers import Cells, LinkAnswer, answered_cells, with_cells
from resilience_graph.summary import plain
from resilience_graph.words import counted, listed


class Surveyed:
    """`Meta.surveyed`. A draft lifts the answers off its assets first, and lays them on again last."""

    def __init__(self, tx: Transaction) -> None:
        stored = json.loads(tx.meta.get("surveyed") or "{}")
        self.answers = {name: [LinkAnswer(**each) for each in own] for name, own in stored.get("answers", {}).items()}
        self._beneath: Cells = stored.get("beneath", {})  # the cells as they were loaded

    def lifted_from(self, assets: pd.DataFrame) -> pd.DataFrame:
        return with_cells(assets, self._beneath)

    def drop(self, source: str) -> None:
        self.answers.pop(source, None)

    def put(self, sheets: list[SheetReading], assets: pd.DataFrame, stated: pd.DataFrame) -> None:
        """Replace the answers of these sheets' sources. `stated` is what the graph has held until now."""
        for source in dict.fromkeys(sheet.source for sheet in sheets):
            own = [sheet for sheet in sheets if sheet.source == source]
            answers = [answer for sheet in own for answer in sheet.link_answers(assets)]
            earlier = {*stated["asset"][stated["source"] == source], *(a.link for a in self.answers.pop(source, ()))}
            now = {*(key for sheet in own for key in sheet.answered_assets(assets)), *(a.link for a in answers)}
            if withdrawn := sorted(earlier - now):
                log.warning(
                    "%s replaces what the source %s said of %s, and no longer has an answer there. To keep both, load "
                    "the earlier file again under another name.",
                    *(own[0].path.name, source, listed(withdrawn)),
                )
            self.answers |= {source: answers} if answers else {}

    def laid_on(self, assets: pd.DataFrame) -> pd.DataFrame:
        answers = [answer for source in sorted(self.answers) for answer in self.answers[source]]
        cells, unfit = answered_cells(assets, answers) if answers else ({}, [])
        if lost := sorted({answer.link for answer in unfit} & set(self._beneath)):
            log.warning(
                "What a survey said of %s waits aside, since the link or its end is gone: %s.",
                *(counted(len(lost), "link"), listed(lost)),
            )
        rows = assets[assets["key"].isin(list(cells))].set_index("key")
        self._beneath = {key: plain(rows.loc[key].reindex(list(own)).to_dict()) for key, own in cells.items()}
        return with_cells(assets, cells)

    def save(self, tx: Transaction) -> None:
        text = json.dumps(plain({"answers": self.answers, "beneath": self._beneath}), sort_keys=True)
        tx.update_meta(surveyed=text if self.answers else None)
