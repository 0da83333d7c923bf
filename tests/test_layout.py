import ast
import re
from functools import cache
from graphlib import TopologicalSorter

from helpers import ROOT


@cache
def imports():
    """Each module of the package, with those that it imports: inside functions and for typing too."""
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): {
            name
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.ImportFrom) and node.module.startswith("stapcov.")
            for name in (node.module, *(f"{node.module}.{each.name}" for each in node.names))
        }
        for path in (ROOT / "stapcov").glob("*/**/*.py")
    }


def test_folders_import_only_from_those_above_them_in_the_manual():
    folders = re.findall(r"^\| `(\w+)/` \|", (ROOT / "docs" / "development.md").read_text("utf-8"), re.M)
    for module, imported in imports().items():
        assert {name.split(".")[1] for name in imported} <= set(folders[: folders.index(module.split(".")[1]) + 1]), (
            module
        )


def test_no_modules_import_each_other_in_a_circle():
    assert "stapcov.results.result" in TopologicalSorter(imports()).static_order()


def test_detection_and_tracking_know_no_file_flag_or_job():
    for module, imported in imports().items():
        if module.startswith(("stapcov.detection", "stapcov.tracking")):
            assert not {name.split(".")[1] for name in imported} & {"cube", "settings", "results", "running"}, module
