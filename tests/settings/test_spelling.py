"""A message names a setting as its reader would type it."""

import ast
import re

import numpy as np
import pytest
from helpers import ROOT, noise

import stapcov
from stapcov.settings.base import flags_of
from stapcov.settings.commands import COMMANDS
from stapcov.support.options import SWITCH
from stapcov.support.spelling import followed_by, quoting, setting, spelled_as_flags


@pytest.mark.parametrize(
    ("name", "value", "flag", "keyword"),
    [
        ("range_bin", None, "--range-bin", "range_bin="),
        ("K", np.int64(64), "--K 64", "K=64"),
        ("guard", 0, "--guard 0", "guard=0"),
        ("block", 1, "--block 1", "block=1"),
        ("axes", "pulse,range", "--axes pulse,range", 'axes="pulse,range"'),
        ("estimator", "auto", "-e auto", 'estimator="auto"'),
        ("resume", True, "--resume", "resume=True"),
        ("covariance", False, "--no-covariance", "covariance=False"),
    ],
)
def test_each_reader_gets_its_own_spelling(name, value, flag, keyword):
    with spelled_as_flags():
        assert setting(name, value) == flag
    assert setting(name, value) == keyword


def test_text_in_the_place_of_a_value_is_left_as_it_is():
    assert followed_by(setting("add_noise"), "POWER") == "add_noise=POWER"
    assert quoting("--K", "a --guard 2") == "--K 'a --guard 2'"
    assert quoting("", "many") == "'many'"


def test_a_workers_warning_is_spelled_for_whoever_started_it(cli):
    cube = noise(0, 3, 4, 600)
    cube[1] = 0
    np.save("dead.npy", cube)
    told = cli("estimate dead.npy -e diagonal-loading --range-bin all --workers 2").err
    assert "--channels leaves it out" in told
    result = stapcov.estimate_cube(cube, estimator="diagonal-loading", range_bin=5)
    assert "channels= leaves it out" in " ".join(result.warnings)


def test_a_path_that_looks_like_a_flag_is_left_alone(cli):
    with pytest.raises(stapcov.StapcovError, match=r"^a --K 3\.h5: "):
        stapcov.targets("a --K 3.h5")
    np.save("b --K 3.npy", noise(0, 2, 4, 20))
    with pytest.raises(stapcov.StapcovError, match=r"^b --K 3\.npy: K=50 is more"):
        stapcov.estimate_cube("b --K 3.npy", K=50)


@pytest.fixture(scope="module")
def library():
    """The syntax of each file of the package, but for those of the command line."""
    files = [path for path in (ROOT / "stapcov").rglob("*.py") if path.parent.name != "cli"]
    return {path: ast.parse(path.read_text("utf-8")) for path in files if path.name != "spelling.py"}


def calls_of_setting(node):
    return [part for part in ast.walk(node) if isinstance(part, ast.Call) and getattr(part.func, "id", "") == "setting"]


def test_no_text_of_the_library_spells_a_flag_outside_a_quoted_command(library):
    for path, tree in library.items():
        nodes = list(ast.walk(tree))
        exempt = {node.value for node in nodes if isinstance(node, ast.Expr)}  # Docstrings.
        exempt |= {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
        for node in nodes:
            if isinstance(node, ast.Constant | ast.JoinedStr) and node not in exempt:
                prose = re.sub("`.*?`", "", ast.unparse(node))
                assert not re.search(r"(?<![\w-])(--[A-Za-z{]|-[eo] )", prose), f"{path}:{node.lineno}"


def test_messages_name_real_settings_and_none_is_made_on_import(library):
    kinds = {name: declared.kind for form in COMMANDS for name, _, declared in flags_of(form)}
    for path, tree in library.items():
        bodies = [node.body for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
        in_functions = {call for body in bodies for line in body for call in calls_of_setting(line)}
        for call in calls_of_setting(tree):
            assert call in in_functions, f"{path}:{call.lineno}"
            name, *value = (getattr(argument, "value", None) for argument in call.args)
            if isinstance(call.args[0], ast.Constant):
                is_switched = any(isinstance(given, bool) for given in value)
                assert is_switched == (kinds[name] is SWITCH), f"{path}:{call.lineno}"
