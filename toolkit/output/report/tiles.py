"""Where a report's street map comes from, if its reader turns that on."""

import re
from dataclasses import dataclass
from typing import Any

from resilience_graph.errors import ResilienceError
from resilience_graph.words import listed, option

_NONE = "none"
_SUBDOMAINS = "abc"  # for {s}, as Leaflet has them
_PLACEHOLDERS = {"{z}", "{x}", "{y}", "{-y}", "{s}", "{r}"}
# Only what a content policy can name: no password, and no IPv6 address.
_ADDRESS = re.compile(r"(https?://(?:[a-z0-9-]|\{s\})+(?:\.[a-z0-9-]+)*(?::\d{1,5})?)/\S+", re.IGNORECASE | re.ASCII)
_EXAMPLE = "https://maps.example.org/{z}/{x}/{y}.png"


@dataclass(frozen=True)
class Tiles:
    address: str
    credit: str  # plain text
    credit_link: str | None = None

    @property
    def origins(self) -> list[str]:
        """The servers that the page may ask."""
        origin = "/".join(self.address.split("/")[:3])
        return list(dict.fromkeys(origin.replace("{s}", letter) for letter in _SUBDOMAINS))

    def to_dict(self) -> dict[str, Any]:
        return {"address": self.address, "credit": self.credit, "creditLink": self.credit_link}


OPEN_STREET_MAP = Tiles(
    "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    "© OpenStreetMap contributors",
    "https://www.openstreetmap.org/copyright",
)


def tiles_of(address: str | None, credit: str | None) -> Tiles | None:
    """From a report's `tiles` and `tiles_credit`. None for a page with no street map."""
    for name, text in {"tiles": address, "tiles_credit": credit}.items():
        if text is not None and not isinstance(text, str):
            raise ResilienceError(f"{option(name)} takes text, not a {type(text).__name__}.")
    if address is None or address.lower() == _NONE:
        if credit:
            raise ResilienceError(
                f"{option('tiles_credit')} names the makers of your own street map. Give its address with "
                f"{option('tiles')}, or drop the credit."
            )
        return OPEN_STREET_MAP if address is None else None
    _check(address)
    if credit:
        return Tiles(address, credit)
    server = address.split("/")[2].removeprefix("{s}.")
    return OPEN_STREET_MAP if address == OPEN_STREET_MAP.address else Tiles(address, f"Street map from {server}")


def _check(address: str) -> None:
    remedy = f"Give {option('tiles')} one such as {_EXAMPLE}, or {_NONE} for no street map."
    if not _ADDRESS.fullmatch(address):
        raise ResilienceError(
            f"The tiles' address must be http:// or https://, a server's name with no password, and a path. {remedy}"
        )
    found = set(re.findall(r"\{[^{}]*\}", address))
    if unknown := sorted(found - _PLACEHOLDERS):
        raise ResilienceError(f"Nothing fills in {listed(unknown)} in the tiles' address. Write the value there.")
    if missing := [each for each in ("{z}", "{x}", "{y}") if not found & {each, each.replace("y", "-y")}]:
        raise ResilienceError(f"The tiles' address lacks {listed(missing)}. {remedy}")
