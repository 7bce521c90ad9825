"""The rules of docs/architecture.md that import-linter cannot see."""

import ast
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOURCE = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for folder in ("toolkit", "loaders", "cypher")
    for path in sorted((ROOT / folder).rglob("*.py"))
}


def files_with(kind, wanted):
    return {name for name, tree in SOURCE.items() for node in ast.walk(tree) if isinstance(node, kind) and wanted(node)}


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for name, tree in SOURCE.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(name)
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}


def test_only_the_graph_room_holds_transactions():
    users = files_with(ast.Attribute, lambda node: node.attr == "_store")
    assert {name.rpartition("/")[0] for name in users} == {"toolkit/graph"}


def test_a_networks_private_members_stay_in_its_module():
    users = files_with(
        ast.Attribute, lambda node: node.attr in ("_edges", "_lineage", "_hold") and "network" in ast.unparse(node)
    )
    assert users == {"toolkit/model/network.py"}


def test_one_file_names_the_cascade_class():
    assert files_with(ast.Name, lambda node: node.id == "Cascade") == {"toolkit/cascade/closed_form.py"}


def flags_in(name):
    """The texts that spell a flag out, but for docstrings and what only the command line is told."""
    excused = {
        id(inner)
        for node in ast.walk(SOURCE[name])
        if (isinstance(node, ast.Call) and ast.unparse(node.func) in ("either", "command"))
        or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))
        for inner in ast.walk(node)
    }
    texts = [
        node.value for node in ast.walk(SOURCE[name]) if isinstance(node, ast.Constant) and id(node) not in excused
    ]
    return [text for text in texts if isinstance(text, str) and re.search(r"(^|\s)--[a-z]", text)]


def test_no_message_of_the_library_spells_out_a_flag():
    assert {name for name in SOURCE if not name.startswith("toolkit/cli/") and flags_in(name)} == {
        "toolkit/graph/saved_queries.py",  # what Browser's notes advise, beside the same for Python
        "toolkit/output/report/appendix.py",  # the command that repeats an analysis
        "toolkit/server/process.py",  # Java's own flags
        "toolkit/server/workspace.py",  # `resilience db`, which has no function
    }


def test_the_command_line_starts_without_large_libraries():
    large = {"numpy", "pandas", "numba", "pyomo", "neo4j", "shapely"}
    code = f"import sys, resilience_graph.cli.main; print(sorted({large} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
