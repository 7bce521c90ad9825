"""Holds what the toolkit does now against what each release did. Names and keys may be added, and nothing else.

`recorded/0.1.0` was made from commit 7a8a786, and `recorded/0.2.0` holds what that release added. A recording is never
made again to let a test pass. A later release adds cases for what is new, then a folder of its own:
`python -m tests.surface.record --release VERSION`.
"""

import json
import math
import re
import zlib
from pathlib import Path

RECORDED = Path(__file__).parent / "recorded"
IN_ORDER = "in order"  # the key of a list of names, which may gain more
LONGEST, SHOWN = 10, 3  # a longer list of values is kept as its start and a checksum
WIDTH = 160

_VARIABLE = {"created", "version", "revision", "pid", "bytes", "rounds"}
_WORDING = {"notices", "notes", "sentences", "meaning", "question", "reason", "title", "y_label"}
_MASKS = [
    (r"/\S*/pytest-\d+/(popen-gw\d+/)?[^/\s]+", "<folder>"),
    (r"(localhost|127\.0\.0\.1)(:|%3A)\d+", "<address>"),
    (r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:[\d.]+)?(\+00:00|Z)?", "<time>"),
    (r"(?<![\w.])[0-9a-f]{8}(?![\w]|\.\d)", "<id>"),
]


def masked(text):
    """Text without its folders, ports, dates and ids."""
    text = text.replace(str(Path.cwd()), "<folder>")
    for pattern, mask in _MASKS:
        text = re.sub(pattern, mask, text)
    return text


def stable(value, key=""):
    """JSON without what differs between runs and without wording, of which only the kind is kept."""
    if value is not None and (key in _VARIABLE or key in _WORDING or key.endswith("seconds")):
        return f"<{kind(value)}>"
    if isinstance(value, dict):
        return {masked(name): stable(item, name) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [stable(item) for item in value]
    return masked(value) if isinstance(value, str) else value


def kind(value):
    if isinstance(value, bool):
        return "bool"
    return "number" if isinstance(value, int | float) else type(value).__name__


def compact(value):
    """The form that is recorded: rows become columns, and long columns become checksums."""
    if isinstance(value, dict):
        return {key: item if key == IN_ORDER else compact(item) for key, item in value.items()}
    if not isinstance(value, list):
        return float(f"{value:.9g}") if isinstance(value, float) else value
    if value and all(isinstance(row, dict) for row in value):
        names = dict.fromkeys(name for row in value for name in row)
        return {"[]": {name: compact([row.get(name, "<absent>") for row in value]) for name in names}}
    leaves = list(_leaves(value))
    if len(value) <= LONGEST or any(isinstance(leaf, dict) for leaf in leaves):
        return [compact(item) for item in value]
    short = {"count": len(value), "first": value[:SHOWN]}
    if numbers := [place * leaf for place, leaf in enumerate(leaves, 1) if kind(leaf) == "number"]:
        short["sum by place"] = sum(numbers)
    if len(numbers) < len(leaves):
        rest = json.dumps([0 if kind(leaf) == "number" else leaf for leaf in leaves])
        short["crc"] = f"{zlib.crc32(rest.encode()):x}"
    return compact(short)


def _leaves(values):
    for value in values:
        yield from [*_leaves(value), "]"] if isinstance(value, list) else [value]


def without_values(value, under, inside=False):
    """A recording in which only keys are left of all that lies under the key `under`."""
    if isinstance(value, dict) and not (inside and "first" in value):  # which is a long list of values
        return {key: without_values(item, under, inside or key == under) for key, item in value.items()}
    if inside and isinstance(value, list) and value and isinstance(value[0], dict):
        return without_values(value[0], under, inside)
    return {} if inside else value


def differences(was, now, path=""):
    """Each thing that was recorded and has gone or changed."""
    if isinstance(was, dict) and isinstance(now, dict):
        for key, item in was.items():
            if key not in now:
                yield f"{path}/{key}: is gone"
            elif key == IN_ORDER:
                if [name for name in now[key] if name in item] != item:
                    yield f"{path}: had {item}, has {now[key]}"
            else:
                yield from differences(item, now[key], f"{path}/{key}")
    elif isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        for place, pair in enumerate(zip(was, now, strict=True)):
            yield from differences(*pair, f"{path}/{place}")
    elif not _same(was, now):
        yield f"{path}: was {was!r:.200}, is {now!r:.200}"


def _same(was, now):
    if kind(was) == kind(now) == "number":
        return math.isclose(was, now, rel_tol=1e-6, abs_tol=1e-6)
    return kind(was) == kind(now) and was == now


def as_text(value, indent=""):
    """JSON with each small part on one line."""
    line = json.dumps(value, ensure_ascii=False)
    if len(line) <= WIDTH or not isinstance(value, dict):
        return line
    inner = indent + " "
    lines = [f"{inner}{json.dumps(key, ensure_ascii=False)}: {as_text(item, inner)}" for key, item in value.items()]
    return "{\n" + ",\n".join(lines) + "}"
