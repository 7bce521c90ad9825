"""The file in which edits made by hand are saved before a command undoes them."""

import csv
import io
import itertools
import os
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from resilience_graph.errors import ResilienceError, about
from resilience_graph.loaders.decoding import decode
from resilience_graph.loaders.text import clean_cell, escape_formula
from resilience_graph.words import listed


class SavedEdit(NamedTuple):
    hand_edit: str  # one of `_ACTIONS`
    asset: str
    supplier: str = ""
    service: str = ""
    property: str = ""
    value: str = ""
    was: str = ""  # for people to read, as is the note
    unit: str = ""  # of a weight
    restore: str = "yes"
    note: str = ""


_ACTIONS = ("set", "add", "delete", "depend")
_NEEDED = ("hand_edit", "asset", "supplier", "service", "property", "value", "restore")


def holds_edits(path: str | Path) -> bool:
    """By its first heading, so that it may have any name."""
    try:
        if not Path(path).is_file():  # a pipe can be read only once
            return False
        with Path(path).open("rb") as file:
            return file.read(16).removeprefix(b"\xef\xbb\xbf").lstrip(b'"').startswith(b"hand_edit")
    except (OSError, ValueError):
        return False


def write_edits(rows: Iterable[SavedEdit]) -> Path:
    """To a new file in the current folder, which is on the disk when this returns."""
    text = io.StringIO()
    csv.writer(text).writerows([SavedEdit._fields, *(map(escape_formula, row) for row in rows)])
    stem = f"hand-edits-{datetime.now().astimezone():%Y%m%d-%H%M%S}"
    names = (Path(f"{stem}-{number}.csv" if number > 1 else f"{stem}.csv") for number in itertools.count(1))
    path = next(name for name in names if not os.path.lexists(name))
    try:
        with path.open("xb") as file:
            try:
                file.write(text.getvalue().encode("utf-8-sig"))
                file.flush()
                os.fsync(file.fileno())
            except OSError:
                path.unlink()
                raise
    except OSError as error:
        raise ResilienceError(
            f"This would undo edits made by hand, and they cannot be saved in the current folder: {error.strerror}. "
            "Nothing was changed. Make room, or run it from a folder that you may write to."
        ) from None
    return path


def read_edits(path: Path) -> dict[int, SavedEdit]:
    """By line. A spreadsheet may have saved it again, with its own separator."""
    with about(path):
        text = decode(path.read_bytes(), None, []).removeprefix("\ufeff")
    delimiter = text.lstrip('"').removeprefix("hand_edit").lstrip('"')[:1]
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a link's shape may be long
    reader = csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter if delimiter in (";", "\t") else ",")
    try:
        if missing := [name for name in _NEEDED if name not in (reader.fieldnames or ())]:
            raise ResilienceError(f"{path}: saved edits need the column {listed(missing)}. Put it back.")
        cells = [(reader.line_num, [clean_cell(row.get(name) or "") for name in SavedEdit._fields]) for row in reader]
    except csv.Error as error:
        raise ResilienceError(f"{path}, line {reader.line_num}: {error}. Correct it there.") from None
    rows = {line: SavedEdit(*row) for line, row in cells if any(row)}
    for line, row in rows.items():
        if row.hand_edit not in _ACTIONS or row.restore not in ("yes", "no"):
            raise ResilienceError(
                f"{path}, line {line}: hand_edit must be one of {listed(_ACTIONS)}, and restore must be yes or no. "
                "Correct the row, or remove it."
            )
    return rows
