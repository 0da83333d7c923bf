"""Which run owns the folder ``OUT.h5.partial``, with or without file locks.

Each run's files there carry its own token. A run that takes over renames or removes the others' files, so a
displaced run finds its own gone and stops. It can neither write into another's result nor publish a part of one.
"""

import errno
import hashlib
import os
import secrets
import socket
import sys
from contextlib import suppress
from pathlib import Path

# The token of files that a run has left for --resume.
KEPT = "kept"


def _host() -> str:
    return hashlib.sha256(socket.gethostname().encode()).hexdigest()[:8]


def new_token() -> str:
    return f"{_host()}-{os.getpid()}-{secrets.token_hex(4)}"


def is_running(file: Path) -> bool:
    """Whether a file's run is known to be alive. Of another machine's nothing is known."""
    host, _, rest = file.suffix[1:].partition("-")
    if host != _host() or sys.platform == "win32":  # There, signal 0 would end the process.
        return False
    with suppress(OSError):
        if Path(f"/proc/{rest.partition('-')[0]}/stat").read_text().rpartition(") ")[2].startswith("Z"):
            return False
    try:
        os.kill(int(rest.partition("-")[0]), 0)
    except (ProcessLookupError, ValueError):
        return False
    except PermissionError:
        pass
    return True


def lock(descriptor: int) -> bool | None:
    """Whether the lock was had, or None where the file system has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 1 << 30, os.SEEK_SET)  # Windows locks bytes against reading, so take one far off.
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (OSError, ImportError) as error:
        return False if getattr(error, "errno", None) in (errno.EAGAIN, errno.EACCES) else None
    return True
