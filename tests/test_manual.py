"""The manual's examples, run as a reader would: page by page, each in an empty folder.

Starting Python takes longer than most examples. So Python blocks, and lines that start with `stapcov`, run in this
process. Bash still expands the words of such a line, and does its pipes and redirections.
"""

import io
import os
import re
import runpy
import shutil
import signal
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import pytest
from helpers import ROOT

from stapcov.cli import main

BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.S | re.M)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if re.search("^```(sh|python)", page.read_text("utf-8"), re.M)
]
MOUNTAINTOP = "t38pre01v1_cpi_6.mat"
# What must hold once a page's Python blocks have run.
CHECKS = {"library": "assert -1 < mean_db < 0 and first.shape == (64, 64)\n"}
# Flags that are added to a command that starts so. The numbers that it prints are not compared.
LESS_WORK = {
    "sweep": ["--trials", "2"],
    "pd": ["--trials", "1"],
    "simulate --scene demo_flight": ["--cpis", "4", "--range-bins", "100"],
    "simulate --range-bins 640": ["--scene", "demo"],
}
CALL = re.compile(r"stapcov (?P<arguments>.*?)(?P<rest>( 2?>| \|| +#).*)?")


def run(command):
    """A program's standard output and error together. Whatever it leaves in the background is ended."""
    with open("log", "w+", encoding="utf-8") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
        status = process.wait()
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        log.seek(0)
        output = log.read()
    assert status == 0, f"{command}\n{output}"
    return output


def bash(code):
    return run(["bash", "-euc", code])


def run_stapcov(call, assignments):
    """Run a match of CALL in this process, and pass what it prints through the rest of its line."""
    words = bash(f"{assignments} printf '%s\\n' {call['arguments']}").splitlines()
    for start, flags in LESS_WORK.items():
        if call["arguments"].startswith(start):
            words += flags
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main.run(words)
    assert status == 0, f"{call[0]}\n{err.getvalue()}"
    Path("stdout").write_text(out.getvalue(), "utf-8")
    Path("stderr").write_text(err.getvalue(), "utf-8")
    return bash(f"(cat stdout; cat stderr >&2) {call['rest'] or ''}")


def run_shell(code, assignments=""):
    """What a shell block prints, after some `assignments` of variables."""
    if "&\n" in code:  # Its servers must outlive their lines.
        return bash(code)
    output = ""
    for line in code.replace("\\\n", "").splitlines():
        if call := CALL.fullmatch(line):
            output += run_stapcov(call, assignments)
        elif re.match(r"\w+=", line):
            assignments += f"{line};"
        else:
            output += bash(assignments + line)
    return output


def outputs(page):
    """Run a page in the current folder. Yields each block of text that follows a command, and what that prints."""
    if measured := os.environ.get("STAPCOV_MOUNTAINTOP"):
        Path(MOUNTAINTOP).symlink_to(measured)
    output, python = "", ""
    for block in BLOCK.finditer(page.read_text("utf-8")):
        language, file, code = block.groups()
        if file:
            Path(file).write_text(code, "utf-8")
        elif language == "text":
            yield block, output
        elif language == "python":
            python += code  # A later block builds on the earlier ones.
        elif language == "matlab":
            output = run(["octave", "-qf", "--eval", code])
        elif "SLURM_ARRAY_TASK_ID" in code:
            for index in range(4):
                run_shell(code, f"SLURM_ARRAY_TASK_ID={index};")
        # .ci/run covers installing and make.
        elif language in ("sh", "bash") and "pip install" not in code and (measured or MOUNTAINTOP not in code):
            output = run_shell(code)
    if script := python + CHECKS.get(page.stem, ""):
        Path("example.py").write_text(script, "utf-8")
        runpy.run_path("example.py", run_name="__main__")


def skeleton(text):
    """Its lines without their numbers, and less those that only a slow machine prints."""
    lines = (line for line in text.splitlines() if not re.match(r"This will take|\d+ of \d+ .* done", line))
    return {" ".join(re.sub(r"-?\d[\d.e+-]*", "#", line).split()) for line in lines}


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")  # No pool: the other tests have the other CPUs.
    yield
    sys.modules.pop("mine", None)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_run_and_print_what_is_shown(page, readers_folder):
    for program, sign in (("octave", "```matlab"), ("parallel", "\nparallel ")):
        if sign in page.read_text("utf-8") and not shutil.which(program):
            pytest.skip(f"needs {program}")
    for block, output in outputs(page):
        assert skeleton(block[3]) == skeleton(output)
