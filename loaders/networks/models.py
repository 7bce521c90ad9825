"""Engineers' models, which bring their own assets: knowing one by its content, and reading it to the asset table."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.loaders import limits
from resilience_graph.loaders.decoding import decode
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.networks.epanet import read_epanet
from resilience_graph.loaders.networks.matpower import read_matpower
from resilience_graph.loaders.networks.model_draft import ModelDraft
from resilience_graph.loaders.networks.model_places import locate
from resilience_graph.loaders.networks.pandapower import read_pandapower
from resilience_graph.loaders.networks.pypsa import Files, model_folders, read_pypsa

_HEAD_BYTES = 65_536
_SIGNS = {
    "pandapower": re.compile(
        r'\A\s*\{(?:.*?"_class"\s*:\s*"pandapowerNet"|.*?"bus"\s*:\s*\{\s*"_(?:module|class)")', re.DOTALL
    ),
    "MATPOWER": re.compile(r"^[ \t]*(?:function\s+(?:mpc\s*=|\[\s*baseMVA)|mpc\.(?:bus|baseMVA)\s*=)", re.MULTILINE),
    "EPANET": re.compile(r"^[ \t]*\[(?:JUNCTIONS|RESERVOIRS|PIPES)\][ \t]*(?:;|$)", re.MULTILINE | re.IGNORECASE),
}
_SUFFIXES = {".m": "MATPOWER", ".inp": "EPANET"}  # so that a damaged file is told what it lacks
_READERS = {"MATPOWER": read_matpower, "pandapower": read_pandapower, "EPANET": read_epanet}
_STANDARD = ["source", "id", "name", "class", "latitude", "longitude", "weight", "capacity", "demand", "from", "to"]
_NUMBERS = ("latitude", "longitude", "weight", "capacity", "demand", "length_km")
_UNPACKING_ERRORS = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError)


@dataclass(frozen=True, eq=False)
class ModelFile:
    kind: str
    table: pd.DataFrame  # of assets and links, whose ends are keys
    notices: list[str]  # what was left out, guessed and chosen


def model_kind(path: Path) -> str | None:
    """MATPOWER, PyPSA, pandapower or EPANET; None for anything else, and for what cannot be opened."""
    try:
        with _files(path) as files:
            return _kind(files)
    except Exception:  # whichever reader comes next says what is wrong
        return None


def read_model(path: Path, source: str, *, crs: str | None = None, encoding: str | None = None) -> ModelFile:
    """Read a model whole, or not at all: a network with a row set aside would give wrong answers."""
    notices: list[str] = []
    try:
        with _files(path) as files:
            kind = _kind(files)
            if kind is None:
                raise LoadError(
                    "it is not a model that can be read. Give a MATPOWER .m case, a PyPSA folder of CSV files, "
                    "pandapower's JSON or an EPANET .inp file."
                )

            def text_of(name: str) -> str:
                with files[name]() as file:
                    data = limits.read_checked(file)
                return decode(data, encoding, notices)

            draft = read_pypsa(list(files), text_of) if kind == "PyPSA" else _READERS[kind](text_of(*files))
    except _UNPACKING_ERRORS as error:
        raise LoadError(f"it cannot be unpacked ({error}). Download it again, or unpack it first.") from None
    except OSError as error:
        raise LoadError(
            f"it cannot be opened ({error.strerror or error}). Check the path and its permissions."
        ) from None
    if not draft.assets:
        raise LoadError(f"nothing in this {kind} model is in service. Check that it is the right file.")
    locate(draft, crs)
    table = _table(draft, source)
    return ModelFile(kind, table, list(dict.fromkeys(notices + draft.sentences())))


@contextmanager
def _files(path: Path) -> Iterator[Files]:
    """The files that a path stands for, each with the means to open it."""
    if path.is_dir():
        yield {file.name: _opener(file) for file in path.glob("*.[cC][sS][vV]")}
        return
    path.stat()
    if not path.is_file():  # a pipe can be read only once
        yield {}
        return
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"PK\x03\x04":
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not re.search(r"__MACOSX|/$", member.filename)]
            limits.check_bytes(sum(member.file_size for member in members), "its unzipped size")
            yield {member.filename.replace("\\", "/"): _opener(member, archive.open) for member in members}
    elif start.startswith(b"\x1f\x8b"):
        yield {path.name.removesuffix(".gz"): _opener(path, gzip.open)}
    else:
        yield {path.name: _opener(path)}


def _opener(file: Any, open_: Any = lambda path: path.open("rb")) -> Any:
    return lambda: open_(file)


def _kind(files: Files) -> str | None:
    if model_folders(list(files)):
        return "PyPSA"
    if len(files) != 1:
        return None
    ((name, opener),) = files.items()
    with opener() as file:
        # The signs are ASCII, which this finds in UTF-16 too.
        head = file.read(_HEAD_BYTES).replace(b"\0", b"").replace(b"\r", b"\n").decode("ascii", "ignore")
    by_suffix = _SUFFIXES.get(Path(name).suffix.lower())
    return next((kind for kind, sign in _SIGNS.items() if sign.search(head)), by_suffix)


def _table(draft: ModelDraft, source: str) -> pd.DataFrame:
    table = pd.DataFrame(list(draft.assets.values())).dropna(axis="columns", how="all")
    table = table.reindex(columns=list(dict.fromkeys([*_STANDARD, "one_way", *table]))).assign(source=source)
    kinds = {name: "float" if name in _NUMBERS else "boolean" if name == "one_way" else "str" for name in table}
    table = table.astype(kinds)
    table["capacity"] = table["capacity"].replace(np.inf, np.nan)
    table["weight"] = table["demand"].fillna(0)
    for end in ("from", "to"):
        table[end] = f"{source}:" + table[end]
    if not table["weight"].any():
        draft.notices.append("The model has no demand, so all of it weighs 0 until a population gives it weight.")
    return table.assign(weight_unit=pd.Series(draft.unit, table.index, dtype="str").where(table["demand"].notna()))
