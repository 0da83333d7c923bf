import os
import subprocess
import sys

import pytest

from stapcov.estimators.user.digest import digest_of

SOURCE = """
import dataclasses, functools, threading, types
import numpy as np

class Base:
    inherited = 1

@dataclasses.dataclass
class Fit(Base):
    field: int = 2
    load = 3
    names = {"a", "b", "c", "d"}

    def __post_init__(self):
        self.lock, self.itself, self.array = threading.Lock(), self, np.arange(4)
        self.nested = types.SimpleNamespace(tags=[{"e", "f", "g", "h5"}], slotted=Slotted())

    @property
    def scale(self): return 6
    @staticmethod
    def shift(): return 7
    def __call__(self, X): return X in {"i", "j", "k8"}

class Slotted:
    __slots__ = ["value"]
    def __init__(self): self.value = SETTING
SETTING = 9
"""


def of(source):
    exec(source, names := {"__name__": __name__})
    return digest_of(names["Fit"](), __name__)


@pytest.mark.parametrize("digit", "123456789")
def test_every_value_that_an_object_holds_counts(digit):
    assert of(SOURCE) == of(SOURCE) != of(SOURCE.replace(digit, "0"))


def test_equal_objects_have_one_digest_in_every_process():
    script = f"{SOURCE}\nfrom stapcov.estimators.user.digest import digest_of\nprint(digest_of(Fit()))"
    runs = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "123"
    )
    assert len(set(runs)) == 1
