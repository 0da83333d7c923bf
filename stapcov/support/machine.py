"""What this process may use: CPUs and memory, as affinity, cgroups and batch schedulers grant them."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from stapcov.support.errors import StapcovError

# With lower thresholds, glibc hands each large array back to the system, and faults its pages in again for the next.
MMAP_THRESHOLD = 32 << 20
TRIM_THRESHOLD = 64 << 20
_M_TRIM_THRESHOLD = -1  # The numbers of these two settings in glibc's malloc.h.
_M_MMAP_THRESHOLD = -3
BLAS_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# SLURM, Grid Engine, PBS Pro, Torque and LSF.
_CPU_VARIABLES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NSLOTS",
    "NCPUS",
    "PBS_NUM_PPN",
    "LSB_DJOB_NUMPROC",
)
# What a process takes with its libraries loaded, before any work.
PROCESS_BYTES = 95 << 20
_LEAST_ADDRESS_SPACE = 330 << 20  # Measured with their Linux wheels: at 300 MB OpenBLAS hangs.
# Below this matrix size BLAS threads gain little, and on a busy machine they lose a great deal.
THREADED_FROM = 1024


def _from_environment(*names: str) -> list[int]:
    values = (os.environ.get(name, "") for name in names)
    return [int(value) for value in values if value.isdecimal() and int(value) > 0]


def _cgroup_limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in the named files of this process's cgroup and of each one above it."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controller in controllers.split(","):
                for folder in (Path(group), *Path(group).parents):
                    with suppress(OSError, ValueError):  # No such file, or "max".
                        files = (Path(f"/sys/fs/cgroup/{controllers}{folder}", name) for name in names)
                        yield [int(word) for file in files for word in file.read_text().split()]


def usable_cpus() -> int:
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    quotas = [*_cgroup_limits("", "cpu.max"), *_cgroup_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    counts += [max(1, quota // period) for quota, period in quotas if quota > 0]
    return min(counts + _from_environment(*_CPU_VARIABLES))


def _installed_memory() -> int:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own length first, and the total second.
        with suppress(AttributeError):
            ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return status[1] or 2**62
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def usable_memory() -> int:
    """The bytes that this process could hold at most."""
    limits = [_installed_memory()]
    for numbers in (*_cgroup_limits("", "memory.max"), *_cgroup_limits("memory", "memory.limit_in_bytes")):
        limits += numbers
    limits += [megabytes << 20 for megabytes in _from_environment("SLURM_MEM_PER_NODE")]
    granted = [*_from_environment("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"), 1][0]
    limits += [granted * megabytes << 20 for megabytes in _from_environment("SLURM_MEM_PER_CPU")]
    return min(limit for limit in [*limits, _address_space()] if limit > 0)


def _address_space() -> int:
    """The limit of ``ulimit -v`` in bytes, or -1."""
    if sys.platform == "win32":
        return -1
    import resource

    return resource.getrlimit(resource.RLIMIT_AS)[0]


def require_room_to_start() -> None:
    """Before NumPy loads: OpenBLAS crashes or hangs if it cannot map its buffers."""
    if 0 < (limit := _address_space()) < _LEAST_ADDRESS_SPACE:
        raise StapcovError(
            f"`ulimit -v` allows {describe_bytes(limit)} of virtual memory, and NumPy and SciPy need "
            f"{describe_bytes(_LEAST_ADDRESS_SPACE)} to start. Raise it, or the job's request, to 1 GB or more."
        )


def require_memory(needed: int, what: str, remedy: str) -> None:
    if needed > (usable := usable_memory()):
        raise StapcovError(
            f"{what} needs about {describe_bytes(needed)} of memory, "
            f"and this process may use {describe_bytes(usable)}. {remedy}"
        )


def describe_bytes(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.1f} TB"


def describe_seconds(seconds: float) -> str:
    if seconds < 90:
        return f"{round(seconds, -1):.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (the controller sees only libraries that are loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def blas_threads(count: int) -> AbstractContextManager[Any]:
    return _blas().limit(limits=count)


def blas_threads_for(p: int) -> AbstractContextManager[Any]:
    """Limit BLAS for a library call on p × p matrices, never above the caller's own setting."""
    if p < THREADED_FROM:
        return blas_threads(1)
    return blas_threads(min([usable_cpus(), *(library["num_threads"] for library in _blas().info())]))


def keep_freed_memory() -> None:
    """Let this process use the memory of a freed array for the next. It does nothing where there is no glibc."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, MMAP_THRESHOLD)
        mallopt(_M_TRIM_THRESHOLD, TRIM_THRESHOLD)
