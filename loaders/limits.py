"""How much a file may hold. Each limit is far above real use and is tested before the memory is spent."""

from resilience_graph.loaders.errors import LoadError

FILE_BYTES = 2 * 1024**3  # also once unzipped
ROWS = 50_000_000
COLUMNS = 5_000
CELLS = 400_000_000
JSON_DEPTH = 50
ARCHIVE_DEPTH = 3
ARCHIVE_MEMBERS = 10_000


def check_bytes(size: int, what: str = "the file") -> None:
    if size > FILE_BYTES:
        raise LoadError(f"{what} is over the limit of {FILE_BYTES / 1024**3:g} GiB. Split it into smaller files.")


def check_shape(rows: int, columns: int) -> None:
    for count, limit, what in ((rows, ROWS, "rows"), (columns, COLUMNS, "columns"), (rows * columns, CELLS, "cells")):
        if count > limit:
            raise LoadError(f"it has {count:,} {what}, over the limit of {limit:,}. Save only the part you need.")
