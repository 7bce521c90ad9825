"""Options that several functions share. Each is declared once, as an annotated attribute of a class.

Its check, its keyword, its docstring entry, its flag and its key in a study file all follow from that declaration.
The command line reads declarations as it starts, so their modules must import no large library.
"""

import dataclasses
import functools
import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from resilience_graph.model import checks

RESEARCH = "Research"  # the heading in help for what reproduces or extends the paper, which no planner needs
Names = tuple[str, ...]  # of classes or assets; callers may give one alone
Check = Callable[[Any, str], Any]  # of a value and its name, giving the value in its checked form
_USUAL_CHECKS: dict[Any, Check] = {
    bool: checks.flag,
    str: checks.text,
    float: checks.number,
    int: checks.whole_number,
    Names: checks.words,
}


@dataclass(frozen=True, eq=False)
class Option:
    help: str
    metavar: str | None = None  # the flag's value, as help shows it; without one, only a bool has a flag
    check: Check | None = None  # by default, its type's
    most: float | None = None  # for a number
    file: bool = False  # callers may give a file's path instead
    panel: str | None = None  # the heading in help; by default, its class's
    type: Any = None  # this and the next are filled in from the attribute
    default: Any = None

    def checked(self, keyword: str, value: Any) -> Any:
        """None means the same as leaving the option out. A mapping is then empty."""
        limits = {} if self.most is None else {"most": self.most}
        if value is None:
            return {} if typing.get_origin(self.type) is Mapping else self.default
        return (self.check or _USUAL_CHECKS[self.type])(value, keyword, **limits)


Declared = Mapping[str, Option]  # by keyword


def declared(kind: type, panel: str | None = None) -> Declared:
    """The options of a dataclass or a TypedDict, whose flags stand under the heading `panel`."""
    options = {}
    for keyword, hint in kind.__annotations__.items():
        if typing.get_origin(hint) is Annotated:
            stated, option = typing.get_args(hint)
            own = typing.get_args(stated)[0] if type(None) in typing.get_args(stated) else stated
            default = getattr(kind, keyword, False if own is bool else None)
            options[keyword] = dataclasses.replace(option, type=own, default=default, panel=option.panel or panel)
    return options


_declared: Callable[[type], Declared] = functools.cache(declared)  # a solve makes settings many times


def without(options: Declared, *keywords: str) -> Declared:
    return {keyword: option for keyword, option in options.items() if keyword not in keywords}


class Options:
    """Base of a frozen dataclass of options, which checks itself as it is made."""

    def __post_init__(self) -> None:
        for keyword, option in _declared(type(self)).items():
            object.__setattr__(self, keyword, option.checked(keyword, getattr(self, keyword)))

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        """From a call's keyword arguments or a result's parameters, which may hold other options too."""
        return cls(**{keyword: given[keyword] for keyword in _declared(cls) if keyword in given})

    def to_dict(self, keywords: Iterable[str] | None = None) -> dict[str, Any]:
        """These options, or all, as keyword arguments."""
        return {keyword: getattr(self, keyword) for keyword in keywords or _declared(type(self))}
