"""The names under which people store the two parts of a complex array."""

import re
from collections.abc import Iterator

PART_NAMES = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q"), ("inphase", "quadrature"))
_WORD = re.compile(r"[IQ](?=data)|[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_JOINTS = "/_.-"


def partners(path: str) -> Iterator[tuple[str, str]]:
    """If the path could be a real part's: the imaginary part's in lower case, and what is left as the pair's name.

    The part is any one word of the path, as in ``x_real``, ``I_data``, ``dataI`` or ``x/re``.
    """
    for word in reversed(list(_WORD.finditer(path))):
        before, after = path[: word.start()], path[word.end() :]
        for first, second in PART_NAMES:
            if word[0].lower() == first:
                name = before + after.lstrip(_JOINTS) if after else before.rstrip(_JOINTS)
                yield (before + second + after).lower(), name
