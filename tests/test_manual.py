"""The manual's examples, run as a reader would: page by page, each in an empty folder."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from helpers import ROOT

BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.S | re.M)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if re.search("^```(sh|python)", page.read_text("utf-8"), re.M)
]
MOUNTAINTOP = "t38pre01v1_cpi_6.mat"
# What must hold once a page's Python blocks have run.
CHECKS = {"library": "assert -1 < mean_db < 0 and first.shape == (64, 64)\n"}
RUNNERS = {"sh": ["bash", "-eu"], "bash": ["bash", "-eu"], "python": [sys.executable], "matlab": ["octave", "-qf"]}


def run(language, code, folder, **variables):
    """Its standard output and error together. Whatever it leaves in the background is ended."""
    (script := folder / f"example.{'m' if language == 'matlab' else language}").write_text(code, "utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "COLUMNS": "100", **variables}
    with (folder / "log").open("w+", encoding="utf-8") as log:
        process = subprocess.Popen(
            [*RUNNERS[language], script.name],
            cwd=folder,
            env=environment,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        status = process.wait()
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        log.seek(0)
        output = log.read()
    assert status == 0, f"{code}\n{output}"
    return output


def outputs(page, folder):
    """Each block of text that follows a command, with what that command really prints."""
    if measured := os.environ.get("STAPCOV_MOUNTAINTOP"):
        (folder / MOUNTAINTOP).symlink_to(measured)
    output, python = "", ""
    for block in BLOCK.finditer(page.read_text("utf-8")):
        language, file, code = block.groups()
        if file:
            (folder / file).write_text(code, "utf-8")
        elif language == "text":
            yield block, output
        elif language == "python":
            python += code  # A later block builds on the earlier ones.
        elif "SLURM_ARRAY_TASK_ID" in code:
            for index in range(4):
                run(language, code, folder, SLURM_ARRAY_TASK_ID=str(index))
        # .ci/run covers installing and make.
        elif language in RUNNERS and "pip install" not in code and (measured or MOUNTAINTOP not in code):
            output = run(language, code, folder)
    if script := python + CHECKS.get(page.stem, ""):
        run("python", script, folder)


def skeleton(text):
    """Its lines without their numbers, and less those that only a slow machine prints."""
    lines = (line for line in text.splitlines() if not re.match(r"This will take|\d+ of \d+ .* done", line))
    return {" ".join(re.sub(r"-?\d[\d.e+-]*", "#", line).split()) for line in lines}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_run_and_print_what_is_shown(page, tmp_path):
    for program, sign in (("octave", "```matlab"), ("parallel", "\nparallel ")):
        if sign in page.read_text("utf-8") and not shutil.which(program):
            pytest.skip(f"needs {program}")
    for block, output in outputs(page, tmp_path):
        assert skeleton(block[3]) == skeleton(output)
