"""Measurements, each run as ``python -m benchmarks.NAME`` from the top of the checkout."""

import os
import sys

from stapcov.support.machine import BLAS_VARIABLES

os.environ.update(dict.fromkeys(BLAS_VARIABLES, "1"))
QUICK = "--quick" in sys.argv
