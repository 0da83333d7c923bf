import os

# As the command does, before NumPy loads.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", STAPCOV_DEBUG="1")

import csv
import io
from dataclasses import dataclass

import pytest

from stapcov.cli.main import run


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, in this process, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0):
        words = [word for part in arguments for word in (part.split() if isinstance(part, str) else [str(part)])]
        outcome = Outcome(run(words), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        if status:
            assert outcome.err.count("Error: ") == 1, outcome.err
        return outcome

    return invoke
