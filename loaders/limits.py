"""How much a file may hold. Each limit is far above real use and is tested before the memory is spent."""

import re
from collections.abc import Iterator
from typing import IO

from resilience_graph.loaders.errors import LoadError

FILE_BYTES = 2 * 1024**3  # also once unzipped
LINE_BYTES = 32 * 1024**2  # of a line of text, of one value in JSON or XML, and of filler in an archive
PACKING = 500  # unzipped size over zipped size; tables reach a few hundred at most
ROWS = 50_000_000
COLUMNS = 5_000
CELLS = 400_000_000
JSON_DEPTH = 50
ARCHIVE_DEPTH = 3
ARCHIVE_MEMBERS = 10_000

_BLOCKS_IN_A_LINE = 32


def check_bytes(size: int, what: str = "the file") -> None:
    if size > FILE_BYTES:
        raise LoadError(f"{what} is over the limit of {FILE_BYTES / 1024**3:g} GiB. Split it into smaller files.")


def check_shape(rows: int, columns: int) -> None:
    for count, limit, what in ((rows, ROWS, "rows"), (columns, COLUMNS, "columns"), (rows * columns, CELLS, "cells")):
        if count > limit:
            raise LoadError(f"it has {count:,} {what}, over the limit of {limit:,}. Save only the part you need.")


def check_packing(size: int, packed: int) -> None:
    check_bytes(size, "its unzipped size")
    if size > max(LINE_BYTES, PACKING * packed):
        raise LoadError(
            f"it would unzip to {size / 1024**2:,.0f} MiB, over the limit of {PACKING} times its size, so it holds "
            "filler and no table. Check that it is the right file; if it is, unpack it first."
        )


def unpacked_blocks(packed: IO[bytes]) -> Iterator[bytes]:
    """Yield what an archive holds, unless it is too much, or only a few bytes again and again."""
    size = filler = 0
    while block := packed.read(LINE_BYTES // _BLOCKS_IN_A_LINE):
        size += len(block)
        check_bytes(size, "its unzipped size")
        period = block.find(block[:256], 1, 4096)
        filler += len(block) if period > 0 and block[period:] == block[:-period] else 0
        if filler > LINE_BYTES:
            raise LoadError(
                f"it unzips to the same few bytes again and again, over the limit of {LINE_BYTES / 1024**2:g} MiB, so "
                "it holds filler and no table. Check that it is the right file; if it is, unpack it first."
            )
        yield block


def read_checked(file: IO[bytes], start: bytes = b"") -> bytes:
    """Read the rest of a file of text, stopping at a line that is too long. JSON and XML may be all one line."""
    blocks, size, unbroken, breaks = [start], len(start), 0, b""
    while block := file.read(LINE_BYTES // _BLOCKS_IN_A_LINE):
        if not breaks:
            is_nested = re.match(rb"[\s\0\x1e\xbb\xbf\xef\xfe\xff]{0,99}[{\[<]", start + block[:100])
            breaks = b"\n\r{[<" if is_nested else b"\n\r"
        size += len(block)
        check_bytes(size)  # a pipe has no size to check beforehand
        unbroken = 0 if any(mark in block for mark in breaks) else unbroken + len(block)
        if unbroken > LINE_BYTES:
            raise LoadError(
                f"it has a line or a value over the limit of {LINE_BYTES / 1024**2:g} MiB, so it is no table. Check "
                "that it is the right file, and export it again with one row on each line."
            )
        blocks.append(block)
    return b"".join(blocks)
