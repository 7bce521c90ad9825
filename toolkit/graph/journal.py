"""A change too large for one transaction, which is still all or nothing.

What it adds is written first, each piece together with a note of how to undo it, since a server may refuse an
addition. What it alters or deletes is only noted. Then one small transaction turns the change from `undo` to `redo`.
Whoever has the turn settles it, by running the notes of the side that it is on. Notes name their statements, so every
later release must keep those.
"""

import itertools
import json
import secrets
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

import neo4j
from neo4j.exceptions import TransientError
from neo4j.time import DateTime

from resilience_graph import progress
from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph import archive_values
from resilience_graph.graph.lanes import LANES, Begin, Reply, in_lanes, send
from resilience_graph.graph.meta import UNFINISHED_FORMAT, is_unfinished
from resilience_graph.graph.pieces import Piece, PieceGroup, deletion
from resilience_graph.graph.target import UNCHANGED

UNDO, REDO = "undo", "redo"
_GATES = [f"lock/lane-{lane}" for lane in range(LANES)]
_ATTEMPTS = 4  # of a piece that deadlocks
_NOTES_DROPPED_AT_ONCE = 50
_PLAIN = {str, int, float, bool, type(None)}
_SAVED = "The change is saved, and the next command will finish writing it."

Done = TypeVar("Done")


class Journal:
    """Its holder must have the turn."""

    def __init__(self, begin: Begin) -> None:
        self._begin = begin
        self._token = secrets.token_hex(4)
        self._places = itertools.count()
        self._free_gates: SimpleQueue[str] = SimpleQueue()
        for gate in _GATES:
            self._free_gates.put(gate)

    def open(self, inner: neo4j.Transaction, meta: Mapping[str, Any], added: Iterable[Piece]) -> None:
        """Commit a transaction that holds :Meta and has made these additions, as the start of a large change."""
        is_first = meta["revision"] == 0 and meta.keys() <= {"key", "format", "revision"}  # its lock made :Meta
        self._note_undo(inner, deletion(["meta"]) if is_first else _ending({"format": meta["format"]}))
        for piece in added:
            self._note_undo(inner, piece.undo)
        mark = {"format": UNFINISHED_FORMAT, "unfinished": UNDO, "unfinished_by": self._token}
        send(inner, "store/update_meta", {"properties": mark})
        inner.commit()

    def add(self, piece: Piece) -> Reply:
        def write(inner: neo4j.Transaction) -> Reply:
            self._note_undo(inner, piece.undo)
            return send(inner, piece.statement, piece.parameters)

        return self._commit(write)

    def save(self, steps: Sequence[PieceGroup], meta: Mapping[str, Any]) -> None:
        """Note the rest of the change, and turn it to `redo`. `meta` has those to set, with the format."""
        notes = []
        for number, step in enumerate([*steps, PieceGroup("Saving", [_ending(meta)])]):
            note = partial(self._note, side=REDO, step=number, doing=step.doing, in_order=step.in_order)
            notes += [partial(note, piece=piece, place=next(self._places)) for piece in step.pieces]
        for _ in in_lanes(self._commit, notes):
            pass
        self._commit(partial(send, name="store/update_meta", parameters={"properties": {"unfinished": REDO}}))

    def take_over(self, only_from: "Journal | None" = None) -> str | None:
        """The side of an unfinished change, if there is one. No piece of its writer can be committed after this."""
        with self._begin() as inner:
            meta = _pass(inner, _GATES)  # a dead client's last commit may still be under way
            if not is_unfinished(meta) or (only_from and meta["unfinished_by"] != only_from._token):
                return None
            send(inner, "store/update_meta", {"properties": {"unfinished_by": self._token}})
            inner.commit()
        return str(meta["unfinished"])

    def settle(self, side: str) -> None:
        """Finish the change, or undo it. If this is cut short, the next to take over goes on from there."""
        try:
            notes = self._commit(partial(send, name="journal/notes")).rows
            needless = [note["key"] for note in notes if note["side"] != side]
            for start in range(0, len(needless), _NOTES_DROPPED_AT_ONCE):
                keys = {"rows": needless[start : start + _NOTES_DROPPED_AT_ONCE]}
                self._commit(partial(send, name="inventory/delete_nodes", parameters=keys))
            for _, step in itertools.groupby((n for n in notes if n["side"] == side), lambda note: note["step"]):
                self._run_step(list(step))
        except ResilienceError as error:
            raise ResilienceError(str(error).replace(UNCHANGED, _SAVED) if side == REDO else str(error)) from None
        except KeyboardInterrupt:
            log.warning(_SAVED if side == REDO else "The next command will undo the rest of the change.")
            raise

    def _run_step(self, notes: list[dict[str, Any]]) -> None:
        def run(inner: neo4j.Transaction, key: str) -> None:
            (note,) = send(inner, "journal/take", {"key": key}).rows
            send(inner, note["statement"], _unpacked(json.loads(zlib.decompress(note["parameters"]))))

        lanes = 1 if notes[0]["in_order"] else LANES
        with progress.task(notes[0]["doing"], total=len(notes)) as bar:
            for _ in in_lanes(lambda note: self._commit(partial(run, key=note["key"])), notes, lanes):
                bar.advance()

    def _note_undo(self, inner: neo4j.Transaction, piece: Piece | None) -> None:
        if piece:  # the last to be noted is the first to run
            self._note(inner, piece, side=UNDO, step=0, doing="Undoing", in_order=True, place=-next(self._places))

    def _note(self, inner: neo4j.Transaction, piece: Piece, **about: Any) -> None:
        packed = zlib.compress(json.dumps(_packed(piece.parameters), separators=(",", ":")).encode(), level=1)
        key = f"journal/{self._token}/{about['place']}"
        send(inner, "journal/note", {"note": {**about, "key": key, "statement": piece.statement, "parameters": packed}})

    def _commit(self, work: Callable[[neo4j.Transaction], Done]) -> Done:
        """One transaction. It holds a gate throughout, and goes ahead only while the change is still ours."""
        gate = self._free_gates.get()
        try:
            attempt, gates = 1, [gate]
            while True:
                with self._begin() as inner:
                    try:
                        if _pass(inner, gates).get("unfinished_by") != self._token:
                            raise ResilienceError(
                                "This command lost its hold on the graph, and another took over. The graph holds all "
                                "of this change or none of it. Run the command again."
                            )
                        done = work(inner)
                        inner.commit()
                        return done
                    except TransientError as error:
                        if attempt == _ATTEMPTS or not str(error.code).endswith("DeadlockDetected"):
                            raise
                attempt, gates = attempt + 1, _GATES  # alone, so that the other lane cannot be in its way again
        finally:
            self._free_gates.put(gate)


def _pass(inner: neo4j.Transaction, gates: Sequence[str]) -> dict[str, Any]:
    """Lock the gates, and give what :Meta then says of an unfinished change."""
    replies = [send(inner, "journal/lock", {"key": gate}) for gate in gates]
    return replies[-1].rows[0]["meta"] or {}


def _ending(meta: Mapping[str, Any]) -> Piece:
    return Piece("store/update_meta", {"properties": {**meta, "unfinished": None, "unfinished_by": None}})


def _packed(value: Any) -> Any:
    """Parameters for `json`. What it has no form for takes the archive's, in an object whose only key is $."""
    if type(value) in _PLAIN or isinstance(value, str):
        return value
    if type(value) in (list, tuple):
        return value if _PLAIN.issuperset(map(type, value)) else [_packed(item) for item in value]
    if isinstance(value, Mapping):
        packed = {name: _packed(item) for name, item in value.items()}
        return {"$": {"map": list(packed.items())}} if "$" in packed else packed
    if hasattr(value, "dtype"):  # NumPy's
        return _packed(value.tolist())
    return {"$": archive_values.encoded({"value": DateTime.from_native(value) if type(value) is datetime else value})}


def _unpacked(value: Any) -> Any:
    if isinstance(value, list):
        return value if _PLAIN.issuperset(map(type, value)) else [_unpacked(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "$" not in value:
        return {name: _unpacked(item) for name, item in value.items()}
    if "map" in value["$"]:
        return {name: _unpacked(item) for name, item in value["$"]["map"]}
    return archive_values.decoded(value["$"])["value"]
