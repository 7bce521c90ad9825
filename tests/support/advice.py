"""Checks that the flags which a message names can be given to the command that it names, or that printed it."""

import functools
import re

import typer

from resilience_graph.cli.main import app, flags_by_command

_FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*[a-z]")
# To the closing backtick; or, for a command that is not quoted, to the end of its sentence.
_COMMAND = re.compile(r"`resilience ([a-z-]+)([^`]*)`|\bresilience ([a-z-]+)((?:[^.\n]|\.\S)*)")


@functools.cache
def known_flags():
    return {name: flags | {"--help"} for name, flags in flags_by_command(typer.main.get_command(app)).items()}


def wrong_flags(text, running=None):
    """Each (command, flag) of the text that does not exist. With no command running, a bare flag may be any's."""
    known, wrong = known_flags(), []

    def judge(found):
        name, rest = found[1] or found[3], found[2] or found[4] or ""
        if name not in known:
            return found[0]
        wrong.extend((name, flag) for flag in _FLAG.findall(rest) if flag not in known[name])
        return ""

    bare = _FLAG.findall(_COMMAND.sub(judge, text))
    own = known[running] if running else set().union(*known.values())
    return wrong + [(running, flag) for flag in bare if flag not in own]
