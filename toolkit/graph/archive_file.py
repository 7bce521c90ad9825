"""The archive on disk: a zip of manifest.json, nodes.jsonl and relationships.jsonl. See docs/guides/keeping.md."""

import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from resilience_graph.errors import ResilienceError
from resilience_graph.graph import archive_values
from resilience_graph.graph.meta import FIRST_FORMAT, FORMAT
from resilience_graph.graph.transaction import BATCH_ROWS
from resilience_graph.machine import installed_version
from resilience_graph.words import command, either

Entry = dict[str, Any]  # a node or a relationship
_KIND = "resilience-graph archive"
_MANIFEST = "manifest.json"
_FIELDS: dict[str, dict[str, type]] = {
    "nodes": {"id": int, "labels": list, "properties": dict},
    "relationships": {"start": int, "end": int, "type": str, "properties": dict},
}
_ABOUT = (
    "A Neo4j graph, for `resilience import`. Each line of nodes.jsonl is a node, and each line of relationships.jsonl "
    "joins two of their ids. A property whose value is a JSON object has the type that the object's first key names."
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, KeyError, TypeError, AttributeError)
_to_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, sort_keys=True, separators=(",", ":")).encode


class Writer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self.counts = dict.fromkeys(_FIELDS, 0)
        self.format = FIRST_FORMAT  # an archive has that of its graph

    def write(self, part: str, batches: Iterable[list[Entry]]) -> None:
        with self._archive.open(f"{part}.jsonl", "w", force_zip64=True) as stream:
            for batch in batches:
                lines = [
                    _to_json({**entry, "properties": archive_values.encoded(entry["properties"])}) for entry in batch
                ]
                stream.write("\n".join([*lines, ""]).encode())
                self.counts[part] += len(batch)


@contextmanager
def writing(path: Path) -> Iterator[Writer]:
    """`path` gets the whole archive, which only its owner can read, or stays as it was."""
    if path.exists() and not _is_archive(path):
        raise ResilienceError(f"{path} exists, and is not an archive of a graph. Give another name, such as graph.zip.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".export-", dir=path.parent) as folder:
            draft = Path(folder) / "draft"
            draft.touch(0o600)
            with draft.open("wb") as stream:
                with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
                    writer = Writer(archive)
                    yield writer
                    archive.writestr(_MANIFEST, json.dumps(_manifest(writer.format, writer.counts), indent=2))
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(path)
    except OSError as error:
        raise ResilienceError(f"Cannot write {path}: {error.strerror}. Choose another place, or make room.") from None


def _is_archive(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return json.loads(archive.read(_MANIFEST))["kind"] == _KIND
    except (OSError, *_DAMAGE):
        return False


def _manifest(number: int, counts: dict[str, int]) -> dict[str, Any]:
    created, version = datetime.now(UTC).isoformat(timespec="seconds"), installed_version()
    return {"kind": _KIND, "format": number, "created": created, "version": version, **counts, "about": _ABOUT}


class Reader:
    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self._archive, self._path = archive, path
        with self.checking():
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] > FORMAT:
                raise ResilienceError(
                    f"{path} has format {manifest['format']}, which is newer than this release reads ({FORMAT}). "
                    "Nothing was changed. Upgrade resilience-graph."
                )
            self.counts = {part: int(manifest[part]) for part in _FIELDS}

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Report what goes wrong in this block as damage to the file."""
        try:
            yield
        except _DAMAGE as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            raise ResilienceError(
                f"{self._path} is damaged ({cause}). Nothing was changed. Copy it again, or export the graph again."
            ) from None

    def read(self, part: str) -> Iterator[list[Entry]]:
        """Batches of entries, each with its `length` in bytes. The zip's checksum is verified only at the end."""
        with self.checking(), self._archive.open(f"{part}.jsonl") as stream:
            batch, count = [], 0
            for count, line in enumerate(stream, start=1):
                batch.append(_entry(line, part, count))
                if len(batch) == BATCH_ROWS:
                    yield batch
                    batch = []
            if count != self.counts[part]:
                raise ValueError(f"it has {count:,} {part}, not {self.counts[part]:,}")
            yield batch


def _entry(line: bytes, part: str, number: int) -> Entry:
    try:
        entry = json.loads(line)
        complete = all(isinstance(entry[name], kind) for name, kind in _FIELDS[part].items())
        if complete and all(isinstance(label, str) for label in entry.get("labels", ())):
            return {**entry, "properties": archive_values.decoded(entry["properties"]), "length": len(line)}
    except _DAMAGE:
        pass
    raise ValueError(f"line {number:,} of {part}.jsonl cannot be read")


@contextmanager
def reading(path: Path) -> Iterator[Reader]:
    if not path.is_file():
        raise ResilienceError(f"There is no file {path}. Give the archive that {_writer()} wrote.")
    if not _is_archive(path):
        raise ResilienceError(
            f"{path} is not an archive of a graph, or is damaged or cut short. "
            f"Give a file that {_writer()} wrote; other files go to {command('load')}."
        )
    with zipfile.ZipFile(path) as archive:
        yield Reader(archive, path)


def _writer() -> str:
    return either("`resilience export --all`", "export_all()")
