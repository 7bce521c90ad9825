"""What the readings of assets and of dependencies share: their errors, notices, rejects and summary."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from resilience_graph.errors import ResilienceError, about, log, log_notices
from resilience_graph.inputs.other_kinds import other_kind
from resilience_graph.inputs.saved_edits import holds_edits
from resilience_graph.inputs.spreadsheet import write_csv
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.files import read_sheet, stem
from resilience_graph.loaders.networks.models import model_kind
from resilience_graph.loaders.rows import Reading
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import has_option, option
from resilience_graph.loaders.text import listing, quoted
from resilience_graph.summary import Outcome, Summary, Table
from resilience_graph.words import added_up, command, counted, either

_SHOWN_REJECTS = 10
_SHOWN_COLUMNS = 30


def open_sheet(path: str | Path, options: Mapping[str, Any], *, links: bool = False) -> Sheet:
    if options.get("layer") is None and (model := model_kind(Path(path))):
        raise ResilienceError(f"{path}: it is a network model ({model}), and no table. {network_pointer()}")
    if holds_edits(path):
        raise ResilienceError(f"{path}: it holds saved edits, which only {command('load', 'FILE')} takes.")
    named = [*options.get("columns", {}).values(), *options.get("exclude", {})]
    with about(path):
        try:
            return read_sheet(
                Path(path), layer=options.get("layer"), encoding=options.get("encoding"), named=named, links=links
            )
        except LoadError:
            if other := other_kind(Path(path)):
                raise LoadError(other) from None
            raise


def network_pointer() -> str:
    flag = f", or {option('network', 'FILE')}" * has_option("network")
    return either(f"Use `resilience load-network FILE`{flag}.", "Use load_network() or read_network().")


def write_rejects(rejects: pd.DataFrame, path: Path, options: Mapping[str, Any]) -> Path | None:
    """Write the rows that were set aside, if any, to a file or into a folder. Return the file."""
    if (target := options.get("rejects")) is None or rejects.empty:
        return None
    if target.is_dir():
        target /= f"{stem(path)}.rejects.csv"
    refuse_overwriting(path, target)
    try:
        write_csv(rejects, target)
    except ResilienceError as error:  # the rows that are good can still be used
        log.warning("%s", error)
        return None
    return target


def refuse_overwriting(path: Path, target: Path) -> None:
    if target.exists() and target.samefile(path):
        raise ResilienceError(f"{target} is the file being read, and would be overwritten. Choose another name.")


class FileReading(Reading, Outcome):
    path: Path
    rejects_file: Path | None

    def log(self) -> None:
        """Log the columns, unless all are the standard ones; the notices; and the rows that were set aside."""
        if self.unused_columns or any(role != header for role, header in self.columns.items()):
            used = listing((f"{quoted(header)} as {role}" for role, header in self.columns.items()), _SHOWN_COLUMNS)
            log.info("%s: %s", self.path.name, " ".join([f"Columns used: {used or 'none'}.", *self._unused()]))
        log_notices(self.path, self.notices)
        if self.set_aside:
            reasons = "; ".join(
                f"{self.unit} {line}: {reason}" for line, reason in self.rejects.iloc[:3, :2].to_numpy()
            )
            log_notices(self.path, [f"Set aside {counted(self.set_aside, 'row')} ({reasons}).{self._rejects_hint()}"])

    def _unused(self) -> list[str]:
        if not self.unused_columns:
            return []
        kept = ", but kept as text" if any(name.startswith("data_") for name in self.table) else ""
        return [f"Columns not used{kept}: {listing(map(quoted, self.unused_columns), _SHOWN_COLUMNS)}."]

    def _skipped(self) -> str:
        more = counted(len(self.skipped), f"other {self.unit}")
        return f" Skipped {more}, named below." if self.skipped else ""

    def _rejects_hint(self) -> str:
        return f" See {self.rejects_file}." if self.rejects_file else ""

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": str(self.path),
            "format": self.format,
            "source": self.source,
            "columns": dict(self.columns),
            "unused_columns": self.unused_columns,
            "rows_read": self.rows_read,
            "loaded": self.loaded,
            "merged": self.merged,
            "excluded": self.excluded,
            "set_aside": self.set_aside,
            "rejects": self.rejects[["line", "reason"]].to_dict("records"),
            "rejects_file": self.rejects_file and str(self.rejects_file),
            "skipped": [line._asdict() for line in self.skipped],
            "partial": self.partial,
            "notices": list(self.notices),
        }

    def _summary_with(self, sentences: list[str], tables: list[Table]) -> Summary:
        parts = {"loaded": self.loaded, "merged": self.merged, "excluded": self.excluded, "set aside": self.set_aside}
        account = added_up(parts)
        columns = pd.DataFrame(list(self.columns.items()), columns=["Used as", "Column"])
        rejects = self.rejects.iloc[:_SHOWN_REJECTS, :2].set_axis([self.unit.capitalize(), "Reason"], axis="columns")
        title = "Set aside" if self.set_aside <= _SHOWN_REJECTS else f"Set aside: the first {_SHOWN_REJECTS}"
        return Summary(
            f"{self.path.name} ({self.format})",
            (
                f"{counted(self.rows_read, 'row')} read = {account}.{self._rejects_hint()}{self._skipped()}",
                *sentences,
                *self._unused(),
            ),
            (Table("Columns", columns), *tables, Table(title, rejects, {self.unit.capitalize(): "d"})),
            notes=self.notices,
        )
