"""Writing CSV that a spreadsheet will not run, and that our readers read back equal."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.loaders.text import escape_formula


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` on success, so that a failure leaves the old file whole."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # such as /dev/stdout
            yield target
            return
        target = target.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = target.with_name(f".{os.getpid()}.{target.name}")
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise ResilienceError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from None


def write_csv(frame: pd.DataFrame, path: str | Path) -> None:
    """Write UTF-8 without the index. Text that looks like a formula gets an apostrophe before it.

    Excel garbles accents unless the file starts with a byte-order mark, so one that is not all ASCII gets the mark.
    """
    safe = frame.rename(columns=lambda header: escape_formula(str(header)))
    is_ascii = all(header.isascii() for header in safe.columns)
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            cells = frame.iloc[:, place].astype("str")
            is_ascii = is_ascii and bool(cells.dropna().str.isascii().all())
            risky = cells.str.match(r"\s|[=+\-@']", na=False)
            safe.isetitem(place, cells.mask(risky, cells[risky].map(escape_formula)) if risky.any() else cells)
    with replacing(path) as scratch:
        encoding = "utf-8" if is_ascii else "utf-8-sig"
        safe.to_csv(scratch, index=False, lineterminator="\r\n", compression=None, encoding=encoding)
