"""A network straight from files, with no database."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs.assets import read_assets
from resilience_graph.inputs.dependencies import dependency_reading
from resilience_graph.inputs.networks import network_reading, network_rules
from resilience_graph.inputs.options import ASSETS, DEPENDENCIES, NETWORKS
from resilience_graph.inputs.survey_sheet import SheetReading
from resilience_graph.loaders.terms import in_terms
from resilience_graph.model import Network, Rules
from resilience_graph.model.options import Declared, without
from resilience_graph.model.tables import standard_assets
from resilience_graph.words import command, either

_BY_CHECK = "`resilience check "


def network_of_files(
    asset_files: Sequence[Path],
    dependency_files: Sequence[Path],
    network_files: Sequence[Path] = (),
    *,
    rules: str | None,
    infer: bool,
    direction: str | None = None,
    away_from: Sequence[str] | None = None,
) -> Network:
    checked_rules = network_rules(rules) if network_files else Rules.load(rules)
    assets = assets_in(asset_files, checked_rules)
    for path in network_files:
        with _read_as_it_is(NETWORKS, either(" --assets SITES", "") * bool(asset_files)):
            reading = network_reading(path, assets, rules=checked_rules)
            reading.log(findings=False)  # every case says them
        assets = standard_assets(pd.concat([assets, reading.table]), checked_rules)
    stated, sheets = [], 0
    for path in dependency_files:
        with _read_as_it_is(without(DEPENDENCIES, "direction", "away_from")):
            links = dependency_reading(path, direction=direction, away_from=away_from)
            links.log()
            links.check_services(checked_rules)
            stated.append(links.resolved(assets))
        if isinstance(links, SheetReading):
            assets, sheets = links.corrected(assets), sheets + 1
    infer = infer or 0 < sheets == len(stated)  # a survey's sheet corrects the guesses, and does not replace them
    return Network(assets, pd.concat(stated) if stated else None, rules=checked_rules, infer=infer)


def assets_in(paths: Sequence[str | Path], rules: Rules) -> pd.DataFrame:
    """The standard table of these files' assets, which is empty if there are none."""
    with _read_as_it_is(ASSETS):
        tables = [read_assets(path, rules=rules) for path in paths]
    return standard_assets(pd.concat(tables) if tables else pd.DataFrame(columns=["id", "class"]), rules)


@contextmanager
def _read_as_it_is(options: Declared, also: str = "") -> Iterator[None]:
    """A file that a flag names takes none of these options, so advice to give one must go by way of `check`."""
    saving = command("check", f"FILE{also} … --out standard.csv")
    then = f"Once that reads it rightly, save it with {saving}, and use that file."
    said: list[logging.LogRecord] = []

    def complete(notice: logging.LogRecord) -> bool:
        if _BY_CHECK in notice.getMessage() and not said:
            notice.msg, notice.args = f"{notice.getMessage()} {then}", ()
            said.append(notice)
        return True

    log.addFilter(complete)
    try:
        with in_terms(checked_keys=frozenset(options)):
            yield
    except ResilienceError as error:
        raise ResilienceError(f"{error} {then}" if _BY_CHECK in str(error) else str(error)) from None
    finally:
        log.removeFilter(complete)
