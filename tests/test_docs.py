import re
import runpy

from helpers import ROOT

import stapcov
from stapcov.estimators.registry import ESTIMATORS

DOCS = ROOT / "docs"


def test_the_command_reference_is_current(capsys):
    runpy.run_path(str(DOCS / "commands.py"))
    assert capsys.readouterr().out == (DOCS / "commands.md").read_text("utf-8"), "run `make docs`"


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        for target in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)


def test_every_estimator_and_public_name_is_documented():
    assert all(f"`{name}`" in (DOCS / "estimators.md").read_text("utf-8") for name in ESTIMATORS)
    library = (DOCS / "library.md").read_text("utf-8")
    assert all(getattr(stapcov, name) and f"`{name}" in library for name in stapcov.__all__)
