import os
import subprocess
import sys
import tempfile

from resilience_graph.machine import kernel_folder

CALLEE = """
from resilience_graph.cascade.compiling import step

@step
def answer():
    return {}
"""
CALLER = """
import logging
import callee
from callee import answer
from resilience_graph.cascade.compiling import KernelCache

logging.basicConfig(level=logging.INFO)
cache = KernelCache("trial", __file__, callee.__file__)

@cache.kernel
def ask():
    return answer()

cache.load(ask)
print(ask(), "compiled" if ask.stats.cache_misses else "loaded")
"""


def start(folder, cache):
    (folder / "caller.py").exists() or (folder / "caller.py").write_text(CALLER)
    environment = {**os.environ, "RESILIENCE_CACHE": str(cache), "TMPDIR": str(folder)}
    command = [sys.executable, "-B", folder / "caller.py"]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_kernels_compile_once_with_a_notice_and_again_when_a_callee_changes(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    together = [start(tmp_path, tmp_path / "cache") for _ in range(2)]
    assert sorted(process.communicate()[0] for process in together) == ["1 compiled\n", "1 loaded\n"]
    assert start(tmp_path, tmp_path / "cache").communicate() == ("1 loaded\n", "")

    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    output, notices = start(tmp_path, tmp_path / "cache").communicate()
    assert output == "2 compiled\n"
    assert "Compiling the trial kernels" in notices


def test_a_cache_that_cannot_be_written_does_not_compile_at_every_run(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    cache = tmp_path / "callee.py" / "cache"
    assert start(tmp_path, cache).communicate()[0] == "1 compiled\n"
    assert start(tmp_path, cache).communicate() == ("1 loaded\n", "")

    (tmp_path / f"resilience-graph-{os.getuid()}").chmod(0o777)  # anyone could have put code there
    output, notices = start(tmp_path, cache).communicate()
    assert output == "1 compiled\n"
    assert "Set RESILIENCE_CACHE" in notices


def test_the_kernels_of_a_read_only_cache_are_used(tmp_path, monkeypatch):
    kept = tmp_path / "cache" / "kernels" / "trial" / "inner" / "kernel.nbc"
    kept.parent.mkdir(parents=True)
    kept.write_text("compiled")
    monkeypatch.setenv("RESILIENCE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(os, "access", lambda path, _: not path.is_relative_to(tmp_path / "cache"))  # root may write
    folder = kernel_folder("trial")
    assert not folder.is_relative_to(tmp_path / "cache")
    assert (folder / "inner" / "kernel.nbc").read_text() == "compiled"
