"""Unsolved Pyomo models, for those who want to read, change or solve them in their own way."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from resilience_graph.formulations.builders import build_follower, build_master, build_published_master
    from resilience_graph.formulations.hardening import build_hardening_master

__all__ = ["build_follower", "build_hardening_master", "build_master", "build_published_master"]


def __getattr__(name: str) -> Any:
    """Import a builder when it is asked for, so that a solver which needs one model does not load them all."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "hardening" if name == "build_hardening_master" else "builders"
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return __all__
