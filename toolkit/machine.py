"""What the toolkit asks of the machine that it runs on, and of its own installation."""

import functools
import os
from contextlib import suppress
from pathlib import Path


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cache_folder() -> Path:
    """Where compiled kernels and Neo4j's jars are kept."""
    import platformdirs

    folder = os.environ.get("RESILIENCE_CACHE") or platformdirs.user_cache_dir("resilience-graph", appauthor=False)
    return Path(folder).expanduser().resolve()


def kernel_folder(name: str) -> Path | None:
    """A folder to compile into. numba loads only from where it can write, so a read-only cache's is copied."""
    import shutil

    usual = cache_folder() / "kernels" / name
    if _can_write(usual):
        return usual
    spare = _private_scratch()
    if spare is None:
        return None
    if not (spare / name).exists():
        with suppress(OSError):  # there is nothing to copy, or another process was first
            draft = spare / f"{name}.{os.getpid()}"
            for file in filter(Path.is_file, usual.rglob("*")):
                (copy := draft / file.relative_to(usual)).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
            draft.rename(spare / name)
    return spare / name if _can_write(spare / name) else None


def _private_scratch() -> Path | None:
    """The user's own folder among the temporary files. Kernels are code, so nobody else may write there."""
    import tempfile

    try:
        if not hasattr(os, "getuid"):  # Windows gives each user a temporary folder
            return Path(tempfile.gettempdir(), "resilience-graph")
        folder = Path(tempfile.gettempdir(), f"resilience-graph-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    return folder if found.st_uid == os.getuid() and not found.st_mode & 0o077 else None


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


@functools.cache
def installed_version() -> str:
    from importlib import metadata

    return metadata.version("resilience-graph")
