"""What a file of dependencies says, and tying its rows to known assets."""

from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, log, log_notices
from resilience_graph.inputs.ends import AssetFinder, oriented
from resilience_graph.inputs.reading import FileReading
from resilience_graph.loaders.dependencies import Dependencies
from resilience_graph.model.names import SURE_SEPARATOR, complaints, listed_names, one_name_each
from resilience_graph.model.rules import Rules
from resilience_graph.summary import Summary, Table
from resilience_graph.words import counted, listed, suggest

_SHOWN_ROWS = 3


class DependencyReading(Dependencies, FileReading):
    """A file's dependencies in `table`, with what was understood of it and what became of each row."""

    @property
    def meaning(self) -> str:
        """The direction in words, with the first row as an example."""
        asset, supplier, line = self.table[["asset", "supplier", "line"]].iloc[0]
        example = f"{self.unit} {line} says that"
        if self.away_from:
            return (
                f"Each link carries supply away from {listed(self.away_from)}: {example} whichever of {asset} and "
                f"{supplier} is more links away needs the other."
            )
        if self.direction == "two-way":
            return f"Each link works both ways: {example} {asset} needs {supplier}, and {supplier} needs {asset}."
        roles = {"from-supplies-to": ("to", "from"), "from-needs-to": ("from", "to")}
        needer, giver = (self.columns[role] for role in roles.get(self.direction, ("asset", "supplier")))
        return f"The asset in {needer!r} needs the one in {giver!r}: {example} {asset} needs {supplier}."

    @property
    def _count(self) -> int:
        """As far as the file alone can tell how many names each cell holds."""
        count = np.ones(len(self.table), dtype=int)
        for end in ("asset", "supplier"):
            is_list = self.table[end].str.contains(SURE_SEPARATOR).to_numpy()
            count[is_list] *= np.array([len(listed_names(text)) for text in self.table[end][is_list]], dtype=int)
        return int(count.sum())

    def log(self) -> None:
        log.info("%s: %s", self.path.name, self.meaning)
        super().log()

    def resolved(self, assets: pd.DataFrame) -> pd.DataFrame:
        """Return the table with keys for its ends, and with undirected links oriented."""
        finder = AssetFinder(assets)
        try:
            table = one_name_each(self.table, finder.find)
        except ResilienceError as error:
            raise ResilienceError(f"{self.path}: {error}") from None
        ends = {end: finder.find(table[end]) for end in ("asset", "supplier")}
        self._refuse_bad_ends(table, finder, ends["asset"], ends["supplier"])
        table = table.assign(**ends)
        if self.away_from:
            table, notices = oriented(table, finder.origins(self.away_from, self.path), len(assets), self.unit)
            log_notices(self.path, notices)
        return table.assign(**{end: finder.keys.array.take(table[end].to_numpy()) for end in ends})

    def check_services(self, rules: Rules) -> None:
        stated = self.table.dropna(subset="service")
        for line, service in stated.loc[~stated["service"].isin(list(rules.services)), ["line", "service"]].to_numpy():
            raise ResilienceError(
                f"{self.path}, {self.unit} {line}: The {rules.name} rules have no service {service!r}. "
                f"{suggest(service, rules.services)} Other rules can add it."
            )

    def _refuse_bad_ends(
        self, table: pd.DataFrame, finder: AssetFinder, assets: np.ndarray, suppliers: np.ndarray
    ) -> None:
        by_line = table.set_index("line")
        lost = pd.concat([by_line["asset"][assets < 0], by_line["supplier"][suppliers < 0]]).sort_index(kind="stable")
        if len(lost):
            lines = lost.index.to_series().groupby(lost.to_numpy()).unique()

            def placed(text: str) -> str:
                return f"{self.unit}{'s' * (len(lines[text]) > 1)} {listed(lines[text])}: {finder.complaint(text)}"

            raise ResilienceError(f"{self.path}{',' if len(lines) == 1 else ':'} {complaints(lost, placed)}")
        if (looped := assets == suppliers).any():
            row = table.iloc[int(looped.argmax())]
            raise ResilienceError(
                f"{self.path}, {self.unit} {row['line']}: {row['asset']!r} and {row['supplier']!r} are one asset, "
                "which cannot supply itself. Remove that row."
            )

    def to_dict(self) -> dict[str, Any]:
        found = {"dependency_count": self._count, "direction": self.direction, "meaning": self.meaning}
        return {"kind": "dependencies", **super().to_dict(), **found}

    def _summary(self) -> Summary:
        count = self._count
        rows = counted(count, "link") if self.away_from else counted(count, "dependency", "dependencies")
        lists = ["A cell with semicolons lists several assets, unless it is the name of one."]
        first = self.table.head(_SHOWN_ROWS).drop(columns="line").dropna(axis="columns", how="all")
        examples = Table("The first rows", first.rename(columns=str.capitalize), {"Share": ".4g", "Split": "g"})
        return self._summary_with(
            [f"{rows} of the source {self.source}.", self.meaning, *lists * (count > len(self.table))],
            [] if self.away_from else [examples],
        )
