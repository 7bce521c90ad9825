"""Delimited text to rows of cells: finding the separator and the quote, and surviving stray quotes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from resilience_graph.loaders import limits, other_files, partial
from resilience_graph.loaders.headers import HeaderTest
from resilience_graph.loaders.layout import CellGrid, sheet_from_grid
from resilience_graph.loaders.position_values import pair_in_text
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.text import clean_column, per_value, repeated

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}  # of equals, the first is taken
_IN_TEXT = frozenset(" .-_/()[]'\"&+%°’")  # a header with these may be one name, so they need a recognised header
_STAND_IN = "\x1f"  # for a separator of several characters
_ALIGNED = "  "  # stands for columns of fixed width
_WIDEST_ALIGNED = 2_000
_MOST_NOTES = 10
_EVEN = 0.8  # of the rows have the same number of cells
_SAMPLE_CHARACTERS = 64_000
_CHUNK_ROWS = 2_000  # few enough that the garbage collector never scans many live rows
_LARGE_TEXT = 500_000  # characters; above it pandas' parser repays its set-up


@dataclass(frozen=True)
class _Dialect:
    separator: str
    quote: str = '"'


def read_delimited(text: str, known: HeaderTest, suffix: str = "") -> Sheet:
    """The file's `suffix` only helps to name what is no table."""
    declared = re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    head = text[:_SAMPLE_CHARACTERS].split("\n")[:200]
    written = declared[1] if declared and declared[1] not in "\"'" else _find_separator(head, known, suffix)
    limits.check_shape(text.count("\n"), 1)
    if written == _ALIGNED:
        text = "\n".join(_unaligned(text.split("\n")))
    elif len(written) > 1:
        text = text.replace(written, _STAND_IN)
    separator = written if len(written) == 1 else _STAND_IN
    dialect = _Dialect(separator, _find_quote(head, written))
    grid = (len(text) > _LARGE_TEXT and _split_regular(text, dialect)) or _split_any(text, dialect)
    if len(written) > 1:  # inside quotes it was no separator
        grid.columns = [per_value(cells, lambda cell: cell.replace(_STAND_IN, written)) for cells in grid.columns]
    grid.columns = [clean_column(column) for column in grid.columns]
    name = _SEPARATORS.get(written, "runs of spaces" if written == _ALIGNED else repr(written))
    sheet = sheet_from_grid(grid, known, f"text separated by {name}" if len(grid.columns) > 1 else "a list")
    sheet.separator = separator
    return partial.mark_partial(sheet, _sign_of_cut(text, grid, sheet))


def _sign_of_cut(text: str, grid: CellGrid, sheet: Sheet) -> str | None:
    """A program ends each line and writes every cell, so a last line that does neither was cut."""
    assert grid.lengths is not None
    if text.endswith("\n") or len(sheet) < 3:
        return None
    above = grid.lengths[np.isin(grid.lines, sheet.lines)][:-1]
    stops_short = grid.lengths[-1] < above.min() or text[text.rfind("\n") :].count('"') == 1
    is_row = sheet.lines[-1] == grid.lines[-1] and not text.endswith('"')
    return f"its last line, {grid.lines[-1]}, stops short" if stops_short and is_row else None


def unwrapped(sheet: Sheet, known: HeaderTest) -> Sheet:
    """Split a table that a spreadsheet opened with the wrong separator, and so saved with each row in one cell."""
    if len(sheet.columns) != 1 or sheet.faults or sheet.geometry is not None or sheet.unit not in ("line", "row"):
        return sheet
    ((header, cells),) = sheet.columns.items()
    if not len(sheet) or not any(known(header.split(separator)) > 1 for separator in _SEPARATORS):
        return sheet
    lines = repeated("", int(sheet.lines[-1]))
    lines[sheet.lines[0] - 2], lines[sheet.lines - 1] = header, cells
    split = read_delimited("\n".join(lines), known)
    split.notices[:0] = [*sheet.notices, "Each row was held in one cell, and has been split."]
    return split


def _find_separator(head: list[str], known: HeaderTest, suffix: str) -> str:
    """Choose the separator that reveals most known headers, then the one that gives the most even rows."""
    merits = {separator: _merit(head, separator, known) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    first_line = next((line for line in head if line.strip()), "")
    if not merits[best].recognised and best not in first_line and _is_one_name(first_line, known):
        return "\0"  # one column, whose values may hold anything
    for rare in _rare_separators(head):
        if merits[best].recognised and not (best in rare and len(rare.strip()) > 1):
            continue
        found = _merit(head, rare, known)
        if found.evenness <= _EVEN or (not found.recognised and (len(head) < 3 or _IN_TEXT.issuperset(rare))):
            continue
        # Of `|` and `~|~`, which split alike, the longer leaves nothing behind in the cells.
        if found > merits[best] or (found == merits[best] and best in rare and found.width <= merits[best].width):
            best, merits[rare] = rare, found
    if not (merits[best].recognised and merits[best].evenness > (0.5 if best in _SEPARATORS else 0.9)):
        is_even = merits[best].evenness > 0.9 and (best in _SEPARATORS or merits[best].width > 2)
        other_files.refuse_by_lines(head, is_even and sum(map(bool, head)) > 1, suffix)
    return best


def _is_one_name(line: str, known: HeaderTest) -> bool:
    """Two words may make one name, as `Node name` does."""
    return bool(known([line])) and all(known(line.split(rare)) < 2 + (rare == " ") for rare in _rare_separators([line]))


@dataclass(frozen=True, order=True)
class _Merit:
    recognised: int = 0  # headers, if more than one
    evenness: float = 0
    width: int = field(default=0, compare=False)


def _merit(head: list[str], separator: str, known: HeaderTest) -> _Merit:
    if len(separator) > 1:
        head = _unaligned(head) if separator == _ALIGNED else [line.replace(separator, _STAND_IN) for line in head]
        separator = _STAND_IN
    rows = [cells for _, _, cells in _records(head, _Dialect(separator)) if any(map(str.strip, cells))]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return _Merit()
    recognised = max((known(row) for row in rows[:30] if len(row) > 1), default=0)
    ((width, count),) = widths.most_common(1)
    if recognised > 1:  # titles and notes have no separator
        return _Merit(recognised, count / max(widths.total(), len(rows) - _MOST_NOTES, min(len(rows), 2)), width)
    return _Merit(0, count / len(rows), width)


def _rare_separators(head: list[str]) -> list[str]:
    """The marks, alone and in runs, that most lines hold. They are tried in this order."""
    lines = [line[:2000] for line in head if line.strip()][:40]
    runs = [set(re.findall(r"(?:[^\w \"'.+\n-]){2,4}|[^\w\"]|þ| [^\w\s] ", line)) for line in lines]
    counts = Counter(mark for found in runs for mark in found | {char for run in found for char in run})
    common = [mark for mark, count in counts.items() if 2 * count > len(lines) and mark not in _SEPARATORS]
    # Two of a usual separator are an empty cell, unless it never stands alone.
    marks = [mark for mark in common if _SEPARATORS.keys().isdisjoint(mark) or _never_alone(mark, lines)]
    return [*sorted(marks, key=lambda mark: (mark in _IN_TEXT, len(mark), mark))[:12], _ALIGNED]


def _never_alone(run: str, lines: list[str]) -> bool:
    usual = _SEPARATORS.keys() & set(run)
    return " " not in run and all(usual.isdisjoint(line.replace(run, "")) for line in lines if run in line)


def _unaligned(lines: list[str]) -> list[str]:
    """Cut lines where two spaces or more run down them all."""
    width = min(max(map(len, lines)), _WIDEST_ALIGNED)
    inked = np.zeros(width, dtype=bool)
    for line in lines:
        if "  " in line.strip():
            inked |= np.frombuffer(line[:width].ljust(width).encode("ascii", "replace"), dtype=np.uint8) != ord(" ")
    cuts = [0, *(gap.end() for gap in re.finditer(rb"(?<=\x01)\0{2,}(?=\x01)", inked.tobytes())), None]
    return [
        _STAND_IN.join(line[start:end] for start, end in pairwise(cuts)) if "  " in line.strip() else line
        for line in lines
    ]


def _find_quote(head: list[str], separator: str) -> str:
    def quoted_cells(quote: str) -> int:
        edge = re.escape(separator)
        pattern = re.compile(rf"(?:^|{edge}){quote}(?![=+\-@'])[^{quote}]*{quote}(?=$|{edge})")
        return sum(len(pattern.findall(line)) for line in head)

    return "'" if not quoted_cells('"') and quoted_cells("'") >= max(2, len(head) / 2 - 1) else '"'


def _records(lines: list[str], dialect: _Dialect) -> Iterator[tuple[int, int, list[str]]]:
    """Yield each record's first line, last line and cells. A line with a stray quote never swallows the next."""
    if dialect.separator == " ":
        lines = [line.strip() for line in lines]
    done = 0
    while done < len(lines):
        start = done
        rest = (lines[number] + "\n" for number in range(start, len(lines)))
        reader = csv.reader(
            rest, delimiter=dialect.separator, quotechar=dialect.quote, skipinitialspace=True, strict=True
        )
        try:
            for cells in reader:
                first, done = done + 1, start + reader.line_num
                yield first, done, cells
        except csv.Error:
            done += 1
            yield done, done, _split_leniently(lines[done - 1], dialect)


def _split_leniently(line: str, dialect: _Dialect) -> list[str]:
    """Split a line in which a quote closes a cell only when a separator follows it."""
    edge, quote = re.escape(dialect.separator), dialect.quote
    closing = rf"{quote} *+(?={edge}|$)"
    cell = re.compile(rf" *+{quote}((?:{quote}{quote}(?!$)|(?!{closing}).)*+){closing}|([^{edge}]*)")
    cells, position = [], 0
    while position <= len(line) and (match := cell.match(line, position)):
        unquoted = match[2] if match[1] is None else re.sub(rf"[\\{quote}]{quote}", quote, match[1])
        cells.append(unquoted)
        position = match.end() + 1
        limits.check_shape(1, len(cells))
    return cells


def _split_any(text: str, dialect: _Dialect) -> CellGrid:
    chunks, firsts, lengths, notices = [], [], [], []
    lines = text.split("\n")
    records = _records(lines, dialect)
    while chunk := list(islice(records, _CHUNK_ROWS)):
        firsts += [first for first, _, _ in chunk]
        lengths += [len(cells) for _, _, cells in chunk]
        width = max(lengths[-len(chunk) :])
        limits.check_shape(len(firsts), width)
        padded = [cells if len(cells) == width else cells + [""] * (width - len(cells)) for _, _, cells in chunk]
        chunks.append(np.array(padded, dtype=object).reshape(len(chunk), width))
        notices += [
            f"Quotes join lines {first} to {last} into one row, though each looks like a row. Check those quotes."
            for first, last, cells in chunk
            if last > first
            and all(line.count(dialect.separator) >= len(cells) - 1 > 0 for line in lines[first - 1 : last])
            and not any(map(pair_in_text, cells))
        ]
    limits.check_shape(len(firsts), max(lengths))
    columns = [
        np.concatenate([rows[:, place] if place < rows.shape[1] else repeated("", len(rows)) for rows in chunks])
        for place in range(max(lengths))
    ]
    return CellGrid(columns, np.array(firsts), np.array(lengths), notices)


def _split_regular(text: str, dialect: _Dialect) -> CellGrid | None:
    """Split with pandas' faster parser if each line is a row and every quote encloses a whole cell."""
    separator, quote, edge = dialect.separator, dialect.quote, re.escape(dialect.separator)
    if separator not in _SEPARATORS:
        return None
    text = text if text.endswith("\n") else text + "\n"
    quoted_cell = rf"{quote}(?<![^{edge}\n]{quote})(?:[^{quote}\n]++|{quote}{quote})*+{quote}(?=[{edge}\n])"
    skeleton = re.sub(quoted_cell, "", text) if quote in text else text
    if quote in skeleton:
        return None
    characters = np.frombuffer(skeleton.encode("utf-8", "replace"), dtype=np.uint8)
    separators, line_ends = (np.flatnonzero(characters == ord(mark)) for mark in (separator, "\n"))
    lengths = np.diff(np.searchsorted(separators, line_ends), prepend=0) + 1
    width = int(lengths.max())
    limits.check_shape(len(lengths), width)
    if width == 1:
        return None
    full_width = separator * (width - 1) + "\n"  # pandas takes the width from the first line
    frame = pd.read_csv(
        io.BytesIO((full_width + text).encode("utf-8", "replace")),
        sep=separator,
        quotechar=quote,
        names=range(width),
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
    )
    return CellGrid([frame[place].to_numpy()[1:] for place in range(width)], np.arange(1, len(lengths) + 1), lengths)
