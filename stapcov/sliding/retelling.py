"""Fitting the examination's findings to how the cube was read, so that each message is true and comes once.

A test sees only samples. It knows neither the flags that were given, nor the warnings that opening the cube gave.
"""

from collections.abc import Sequence
from dataclasses import replace

from stapcov.cube.cube import Origin
from stapcov.cube.fmcw import fmcw
from stapcov.examination.carriers import if_dechirped
from stapcov.examination.findings import Finding
from stapcov.examination.waveform import Uncompressed
from stapcov.support.spelling import setting

# The kinds of finding that hold whichever way the axes lie.
_IN_ANY_ORDER = ("noise", "real", "unexamined")


def _notices() -> dict[str, Finding]:
    """What the user is told in place of the other findings, by the doubt that opening the cube raised."""
    return {
        "axes": Finding(
            "axes",
            "Findings are held back while the axes are in doubt.",
            f"Give {setting('axes')}, even if the order is right.",
            is_defect=False,
        ),
        "wrapped": Finding(
            "wrapped", "Findings are held back while the samples wrap.", f"Give {setting('signed')}.", is_defect=False
        ),
    }


def _held_back(finding: Finding) -> Finding:
    """Silence a finding that a misreading of the cube could have caused."""
    if finding.kind in _IN_ANY_ORDER:
        return finding
    return replace(finding, is_defect=False, is_told=False)


def _fitted(finding: Finding, origin: Origin) -> Finding:
    """Reword one finding for the flags and the warnings of its cube."""
    if isinstance(finding, Uncompressed) and origin.pulse is not None:
        return finding.after_compression(origin.pulse, is_the_files=origin.reading.compress is None)
    if finding.kind == "noise" and "noise" in origin.doubts:
        return replace(finding, is_defect=False)
    if finding.kind == "carrier" and "offset" in origin.doubts:
        return replace(finding, is_defect=False, in_search="")
    if finding.kind == "carrier" and fmcw(origin.applied.compress) is not None:
        instead = f"If the samples were range bins already, leave out {setting('compress')}."
        return replace(finding, in_search=finding.in_search.replace(if_dechirped(), instead))
    return finding


def retold(findings: Sequence[Finding], origin: Origin) -> list[Finding]:
    """Fit the findings to their cube. Those of a cube that may be misread are held back, but keep their remedies."""
    fitted = [_fitted(finding, origin) for finding in findings]
    if all(finding.kind in _IN_ANY_ORDER for finding in fitted):
        return fitted
    for doubt, notice in _notices().items():
        if doubt in origin.doubts:
            return [*map(_held_back, fitted), notice]
    return fitted
