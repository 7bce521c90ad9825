"""From a region's assets to all that they draw on. `model.network.around` does the same in memory."""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from resilience_graph.graph.found import FoundEdges, edges_from, is_read, joined
from resilience_graph.graph.stored import edge_type
from resilience_graph.graph.transaction import Transaction


class Reach(NamedTuple):
    keys: list[str]  # among them may be that of an end for which a link waits
    dependants: list[str]  # those whose dependencies were read: all but the farthest, which cannot matter
    edges: FoundEdges
    classes: set[str]  # those of the networks that were read, whose every asset is among the keys


def upstream(tx: Transaction, start: list[str], hops: int, *, is_all: bool) -> Reach:
    """What lies within `hops` of `start`. `is_all` says that `start` holds every asset.

    One hop from a consumer reaches all of its network, and a network that is touched at all comes whole.
    """
    types = [edge_type(service) for service in tx.rules.services]
    networks = _Networks(tx, () if is_all else tx.rules.network_services)
    reached, front, dependants = dict.fromkeys(start), start, list[str]()
    parts: list[dict[str, Any]] = []
    for _ in range(hops):
        if not front:
            break
        found = tx.batches("regions/dependencies", front, doing="Reading dependencies")
        dependants += front
        suppliers = joined([part for part in found if is_read(part, types)], "supplier")
        front = list({*suppliers, *networks.drawn_on_by(front)} - reached.keys())
        reached |= dict.fromkeys(front)
        parts += found
    while front := list(networks.touched_by(front) - reached.keys()):
        reached |= dict.fromkeys(front)
    return Reach(list(reached), dependants, edges_from(tx, parts), networks.classes)


class _Networks:
    """Hands out the keys of each network, once."""

    def __init__(self, tx: Transaction, services: Iterable[str]) -> None:
        self._tx = tx
        self._unread = list(services)
        self._met: set[str] = set()  # the classes of all the keys that it was shown
        self.classes: set[str] = set()  # of the networks that it has handed out

    def drawn_on_by(self, keys: list[str]) -> set[str]:
        self._meet(keys)
        classes = self._tx.rules.classes
        return self._read({service for name in self._met & classes.keys() for service in classes[name].needs})

    def touched_by(self, keys: list[str]) -> set[str]:
        """Those in which these assets, or any shown before, are sources, consumers or links."""
        self._meet(keys)
        return self._read([service for service in self._unread if self._met.intersection(self._classes_of(service))])

    def _meet(self, keys: list[str]) -> None:
        if self._unread:
            self._met.update(joined(self._tx.batches("regions/classes", keys, doing="Finding networks"), "classes"))

    def _classes_of(self, service: str) -> list[str]:
        classes = self._tx.rules.classes
        return [name for name, kind in classes.items() if service in (kind.supplies, kind.carries, *kind.needs)]

    def _read(self, services: Collection[str]) -> set[str]:
        keys: set[str] = set()
        links = list(self._tx.rules.link_classes)
        for service in [service for service in self._unread if service in services]:
            self._unread.remove(service)
            self.classes.update(self._classes_of(service))
            keys.update(self._tx.run("regions/network", classes=self._classes_of(service), links=links)[0]["keys"])
        return keys
