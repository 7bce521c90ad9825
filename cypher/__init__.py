"""The toolkit's Cypher: one parameterised statement to a file, in folders by subject."""

from functools import cache
from importlib import resources


@cache
def statement(name: str) -> str:
    """The text of a statement, by its path without the suffix, such as 'store/lock'."""
    return resources.files(__name__).joinpath(*f"{name}.cypher".split("/")).read_text(encoding="utf-8")
