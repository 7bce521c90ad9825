"""What a process that runs one command can spare itself. Most of a small command's time goes on imports."""

import gc
import importlib
import os
import sys
from types import ModuleType
from typing import Any

_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # at the usual 700, collecting takes much of the time that imports do
_IMPORTED_IDLY = ("scipy.stats", "scipy.integrate")  # by Pyomo, in half a second


class _ImportedOnUse(ModuleType):
    """Stands in for a module until something is asked of it. `importlib`'s own loads at an `import` statement."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name != "__path__":
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), name)


def travel_light() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and its idle threads spin
    for name in _IMPORTED_IDLY:
        sys.modules.setdefault(name, _ImportedOnUse(name))
