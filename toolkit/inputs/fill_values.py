"""Numbers that stand for "no data" in a file that does not declare them."""

import numpy as np

from resilience_graph.errors import log
from resilience_graph.model import Flags, Floats
from resilience_graph.words import counted, listed

_NINES = (999, 999.9, 999.99, 9998, 9999, 9999.9, 9999.99, 99999, 999999, 9999999, 99999999, 999999999)
_LIMITS = (32767, 32768, 65535, 2**31 - 1, 2**32 - 1)  # of the integer types
_CODES = np.array([*_NINES, *_LIMITS, 8888], dtype=float)
_HUGE = 1e15  # and beyond: the limits of the float types, and the fills of NetCDF, GRIB and Surfer
_APART = 0.8  # a code is a measurement after all if others reach this part of it


def suspects(stored: Floats, *, in_bytes: bool = False) -> Flags:
    """Which values are a usual code, of either sign."""
    size = np.abs(stored)
    found = (size >= _HUGE) | (stored == -99) | (in_bytes & (stored == 255))
    large = np.flatnonzero(size >= _CODES.min() - 1)
    for code in _CODES:
        found.flat[large] |= np.abs(size.flat[large] - code) <= 1e-7 * code  # as single precision stores it
    return found


def fills(stored: Floats, greatest: float = 0, *, in_bytes: bool = False) -> Flags:
    """The suspects that stand apart from the other values. `greatest` is the greatest of any others in the file."""
    suspect = suspects(stored, in_bytes=in_bytes)
    greatest = np.nanmax(stored[~suspect], initial=greatest)
    return suspect & ((stored < 0) | (_APART * stored > greatest))


def warn_of(values: Floats, file: str, noun: str, plural: str | None = None) -> None:
    """`values` has the fill of each of the things that `noun` names."""
    if len(values):
        log.warning(
            "%s: %s looks like a code for no data, though the file does not declare it. It is read as no data at %s.",
            file,
            listed(dict.fromkeys(f"{value:.7g}" for value in np.unique(values)), most=3),
            counted(len(values), noun, plural),
        )
