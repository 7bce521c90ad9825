"""The one error that users see."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class ResilienceError(Exception):
    """Bad input or a failure that the user can act on. The message gives the cause, then the remedy."""


def require_extra(module: str, extra: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ResilienceError(
            f"This needs {module.partition('.')[0]}, which is not installed. "
            f'In your clone of the project, run: pip install ".[{extra}]"'
        ) from error


def listed(words: Iterable[object], most: int = 8) -> str:
    """Join words for a sentence, cutting a long list short."""
    texts = [str(word) for word in words]
    if len(texts) > most:
        return f"{', '.join(texts[:most])} and {len(texts) - most:,} more"
    if len(texts) > 1:
        return f"{', '.join(texts[:-1])} and {texts[-1]}"
    return "".join(texts)


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown word: its nearest known one, or else the choices."""
    choices = sorted(known)
    if close := difflib.get_close_matches(word, choices, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"The choices are {listed(choices, most=20)}." if choices else "There are none to choose from."
