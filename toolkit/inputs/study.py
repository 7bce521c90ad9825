"""Study files: the files, rules and analysis of one job, in TOML."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from resilience_graph.errors import ResilienceError, about, log, log_notices
from resilience_graph.inputs.options import (
    AREAS,
    ASSETS,
    DEPENDENCIES,
    NETWORKS,
    AreaOptions,
    AssetOptions,
    DependencyOptions,
    NetworkOptions,
    checked_options,
)
from resilience_graph.inputs.population import POPULATION, PopulationOptions, check_demand
from resilience_graph.inputs.spreadsheet import replacing
from resilience_graph.loaders.decoding import decode
from resilience_graph.loaders.terms import FILE_KEYS
from resilience_graph.model import checks
from resilience_graph.model.options import Declared
from resilience_graph.model.rules import RULE_SETS, Rules

FORMAT = 2  # of a study with networks or a population; any other is still written as format 1
_KINDS = {"assets": ASSETS, "networks": NETWORKS, "dependencies": DEPENDENCIES, "areas": AREAS}
READING_KEYS = frozenset(["rules", *POPULATION, *(keyword for kind in _KINDS.values() for keyword in kind)])
_MOST_BYTES = 10_000_000
_STAGED = {"k": "1-5", "stages": 3, "delta": 0.1}  # the [analysis] that a new study starts with
_SETTLED = {"k": "1-5", "settled": True, "delta": 0.1}  # or with networks


@dataclass(frozen=True)
class StudyFile:
    """A checked study file. Each of its files comes with the options for its reader."""

    path: Path
    name: str
    rules: Rules | None  # None where the study does not say
    infer: bool
    assets: tuple[tuple[Path, AssetOptions], ...]
    dependencies: tuple[tuple[Path, DependencyOptions], ...]
    areas: tuple[tuple[Path, AreaOptions], ...]
    analysis: dict[str, Any]
    networks: tuple[tuple[Path, NetworkOptions], ...] = ()
    population: tuple[Path, PopulationOptions] | None = None


def read_study(path: str | Path) -> StudyFile:
    """Read a study file. The paths in it are relative to it."""
    document = _read_toml(Path(path))
    try:
        return _checked(document, Path(path))
    except ResilienceError as error:
        raise ResilienceError(f"{path}: {error}") from None


def _read_toml(path: Path) -> dict[str, Any]:
    notices: list[str] = []
    try:
        with path.open("rb") as file, about(path):
            data = file.read(_MOST_BYTES + 1)
            if len(data) > _MOST_BYTES:
                raise ResilienceError(f"{path} is too large to be a study file. Name a TOML file that lists the data.")
            document = tomllib.loads(decode(data, None, notices).replace("\xa0=", " =").replace("=\xa0", "= "))
    except OSError as error:
        raise ResilienceError(f"Cannot read the study file {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise ResilienceError(
            f"{path} is not valid TOML: {error}. Correct it there; write paths with / or in 'single quotes'."
        ) from None
    log_notices(path, notices)
    return document


def _checked(document: Mapping[str, Any], path: Path) -> StudyFile:
    checks.format_number(document.get("format", FORMAT), FORMAT)
    checks.table(document, "the study", ("format", "name", "rules", "infer", "analysis", "population", *_KINDS))
    files: dict[str, Any] = {kind: _files(document.get(kind, []), kind, path.parent) for kind in _KINDS}
    if not files["assets"] and not files["networks"]:
        raise ResilienceError('the study lists no assets. Add [[assets]] or [[networks]], with file = "…" under it.')
    rules = _rules(document.get("rules"), path)
    return StudyFile(
        path=path,
        name=str(document.get("name") or path.stem),
        rules=rules,
        infer=checks.flag(document.get("infer", rules is None or rules.sharing != "none"), "infer"),
        analysis=dict(checks.table(document.get("analysis", {}), "[analysis]")),
        population=_population(document.get("population"), rules, path.parent),
        **files,
    )


def _rules(stated: Any, path: Path) -> Rules | None:
    if stated is None:
        return None
    if isinstance(stated, str):
        return Rules.load(stated if stated in RULE_SETS else path.parent / stated)
    return Rules.from_dict(checks.table(stated, "rules"), name=path.name)


def _population(entry: Any, rules: Rules | None, folder: Path) -> tuple[Path, PopulationOptions] | None:
    if entry is None:
        return None
    if isinstance(entry, list):
        raise ResilienceError("a study has one population. Write [population], in single brackets.")
    try:
        path, options = _file(entry, POPULATION, folder)
        if rules is not None:
            check_demand(options.get("total_demand", {}), rules)
    except ResilienceError as error:
        raise ResilienceError(f"[population]: {error}") from None
    return path, options


def _files(entries: Any, kind: str, folder: Path) -> tuple[tuple[Path, Any], ...]:
    files = []
    for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
        try:
            files.append(_file(entry, _KINDS[kind], folder))
        except ResilienceError as error:
            raise ResilienceError(f"[[{kind}]] number {number}: {error}") from None
    return tuple(files)


def _file(entry: Any, kind: Declared, folder: Path) -> tuple[Path, Any]:
    options_by_key = {FILE_KEYS.get(option, option): option for option in kind}
    checks.table(entry, "it", ["file", *options_by_key])
    if not isinstance(entry.get("file"), str):
        raise ResilienceError('it names no file. Add file = "…".')
    path = folder / entry["file"].replace("\\", "/")
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        raise ResilienceError(f"there is no file {path}. Paths are relative to the study file.")
    options = checked_options({options_by_key[key]: entry[key] for key in entry if key != "file"}, kind)
    if "rejects" in options_by_key:
        options["rejects"] = folder / options["rejects"] if "rejects" in options else Path()
    return path, options


def assets_listed(study: Path) -> tuple[tuple[Path, AssetOptions], ...]:
    """Of a study that is still being written, and may not be whole yet."""
    return _files(_read_toml(study).get("assets", []), "assets", study.parent)


def rules_listed(study: Path) -> Rules | None:
    return _rules(_read_toml(study).get("rules"), study)


def add_to_study(study: Path, kind: str, path: Path, options: Mapping[str, Any], rules: str | Path | None) -> None:
    """Write a study file that lists this file, or add the file to the end of one that exists."""
    import tomli_w

    def relative(target: str | Path) -> str:
        return Path(os.path.relpath(Path(target).resolve(), study.resolve().parent)).as_posix()

    usual = "lifelines" if kind == "networks" else None
    named = usual if rules is None else rules if rules in RULE_SETS else relative(rules)
    if study.exists():
        document = _read_toml(study)
        if _lists(document.get(kind), relative(path), options.get("layer")):
            raise ResilienceError(f"{study} already lists {path.name}. Edit it there, or remove its entry first.")
        text = decode(study.read_bytes(), None, [])
        if kind == "networks" and "networks" not in document:
            text = _fit_for_networks(text, document, study)
        implied = "lifelines" if usual or "networks" in document else "default"
        if rules is not None and named != document.get("rules", implied):
            log.warning('%s keeps its own rules. For it to read the file as here, write rules = "%s".', study, named)
    else:
        named_rules = {} if named is None else {"rules": named}
        number, analysis = (FORMAT, _SETTLED) if kind == "networks" else (1, _STAGED)
        text = "# Run it with `resilience run`. Paths are relative to this file.\n"
        text += tomli_w.dumps({"format": number, "name": study.stem, **named_rules, "analysis": analysis})
    entry = {"file": relative(path)} | {
        FILE_KEYS.get(name, name): value for name, value in options.items() if value not in (None, {}, [])
    }
    text += f"\n[[{kind}]]\n" + tomli_w.dumps({kind: entry}).removeprefix(f"[{kind}]\n")
    try:
        tomllib.loads(text)
    except ValueError:
        raise ResilienceError(
            f"Cannot add to {study}, whose {kind} are not written as [[{kind}]]. Name a new file."
        ) from None
    with replacing(study) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _fit_for_networks(text: str, document: Mapping[str, Any], study: Path) -> str:
    """As if the study had begun with a network. An [analysis] that the user has changed stays as it is."""
    text = re.sub(r"(?m)^format *= *1\b", f"format = {FORMAT}", text, count=1)
    analysis = checks.table(document.get("analysis", {}), "[analysis]")
    settled, changes = re.subn(r"(?m)^stages = 3\b", "settled = true", text)
    if analysis == _STAGED and changes == 1:
        log.info("%s now has settled = true in place of stages = 3, as suits a network.", study)
        return settled
    if "settled" not in analysis:
        log.warning("%s sums each loss over stages. To count it once, write settled = true under [analysis].", study)
    return text


def _lists(entries: Any, file: str, layer: str | None) -> bool:
    tables = [entry for entry in entries if isinstance(entry, dict)] if isinstance(entries, list) else []
    return any((entry.get("file"), entry.get("layer")) == (file, layer) for entry in tables)
