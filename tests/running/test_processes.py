"""Real processes: pipes, pools, signals, a full disk and a Dask cluster on loopback."""

import ctypes
import errno
import itertools
import logging
import multiprocessing
import os
import pty
import resource
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from helpers import PLAIN, assert_same_results, noise, scene_keys, write_cube

import stapcov
from stapcov.cli.main import run
from stapcov.running.pool import Pool
from stapcov.support.machine import usable_cpus, usable_memory

# An estimator that lets a run be stopped at a known point. It does the first tasks of each of the RUNS. At the later
# ones it says which process it is, and waits while the gate is shut.
GATED = """
import os, pathlib, time, numpy
def fit(X, test_bins):
    is_late = X.shape[1] > 20 if test_bins is None else test_bins[0] >= 50
    while is_late and os.path.exists({gate!r}):
        pathlib.Path({gate!r} + f".{{os.getpid()}}").touch()
        time.sleep(0.01)
    return X @ X.conj().T + numpy.eye(len(X))
"""
RUNS = {
    "estimate": "estimate --range-bin all --K 20 -e gated.py:fit",
    "sweep": "sweep --K 8,12,16,20,24,32 --trials 21 --metric residual --doppler 0.3 -e gated.py:fit -e banded-spiked",
}
two_cpus = pytest.mark.skipif(usable_cpus() < 2, reason="a pool needs two CPUs")


def command_line(*parts):
    words = [word for part in parts for word in (part.split() if isinstance(part, str) else [str(part)])]
    return [sys.executable, "-m", "stapcov", *words]


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """In a script's background SIGINT is ignored, and children would inherit that."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts the command in a process group of its own."""
    monkeypatch.chdir(tmp_path)
    processes = []

    def launch(*parts, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
        processes.append(subprocess.Popen(command_line(*parts), **pipes | options))
        return processes[-1]

    yield launch
    for process in processes:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.__exit__(None, None, None)


def finish(process, status=0):
    out, err = process.communicate(timeout=240)
    assert process.returncode == status and "Traceback" not in (err or ""), err
    return out, err


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


class Gate:
    """Holds the RUNS part of the way, while it is shut."""

    def __init__(self, folder):
        self._path = folder / "shut"
        Path("gated.py").write_text(GATED.format(gate=str(self._path)))
        self.shut()

    def shut(self):
        for mark in self._marks():
            mark.unlink()
        self._path.touch()

    def open(self):
        self._path.unlink(missing_ok=True)

    def _marks(self):
        return list(self._path.parent.glob("shut.*"))

    def waiting_process(self):
        """Wait until a process is held and some tasks are on disk, and return that process."""
        wait_until(lambda: self._marks() and tasks_on_disk() >= 2)
        return psutil.Process(int(self._marks()[0].suffix[1:]))


def tasks_on_disk():
    return sum(journal.read_text().count("\n") for journal in Path().glob("*.partial/journal"))


@pytest.fixture
def gate(cli, tmp_path_factory):
    gate = Gate(tmp_path_factory.mktemp("gate"))
    yield gate
    gate.open()


def assert_same_as_serial(job, out, cli):
    cli(RUNS[job], PLAIN, "--workers 1 -o serial.h5")
    assert_same_results(stapcov.read_result("a.h5"), stapcov.read_result("serial.h5"))
    assert out == Path("a.csv").read_text() == Path("serial.csv").read_text()
    assert not os.path.exists("a.h5.partial")


def test_help_loads_neither_numpy_nor_scipy():
    for arguments in (["--help"], ["sweep", "--help"]):
        line = [sys.executable, "-X", "importtime", "-m", "stapcov", *arguments]
        imports = subprocess.run(line, capture_output=True, text=True, check=True).stderr
        assert "click" in imports and "numpy" not in imports and "scipy" not in imports


def test_a_cube_from_a_pipe(start, cli):
    process = start("estimate -", stdin=subprocess.PIPE, text=False)
    out, _ = process.communicate(PLAIN.read_bytes())
    assert out.decode() == cli("estimate", PLAIN).out.replace(str(PLAIN), "-")
    assert os.path.exists("stdin.estimate.h5")


@pytest.mark.parametrize("name", ["numpy.npy", "rfview_v7.mat", "cube_v73.mat"])
def test_other_formats_from_a_pipe(name, cli, monkeypatch):
    with subprocess.Popen(["cat", PLAIN.with_name(name)], stdout=subprocess.PIPE, text=True) as cat:
        monkeypatch.setattr(sys, "stdin", cat.stdout)
        assert cli("estimate -").out == cli("estimate", PLAIN).out.replace(str(PLAIN), "-")


def test_closed_standard_streams_do_no_harm(start):
    finish(start("estimate -o a.h5", PLAIN, preexec_fn=lambda: os.closerange(0, 3)))
    assert stapcov.read_result("a.h5").attrs["K"] == 48


def test_a_closed_pipe_ends_the_run_quietly(start, gate):
    process = start(RUNS["estimate"], PLAIN, "--workers", str(min(2, usable_cpus())))
    assert process.stdout.readline().startswith("source,") and process.poll() is None
    process.stdout.close()
    gate.open()
    assert (process.wait(), process.stderr.read(), os.listdir()) == (141, "", ["gated.py"])


@pytest.mark.parametrize("no_colour", ["", "1"])
def test_a_terminal_gets_a_table_a_bar_and_colour_unless_refused(no_colour, start):
    ours, theirs = pty.openpty()
    environment = os.environ | {"NO_COLOR": no_colour, "TERM": "xterm"}
    # Only a run of over half a second gets a bar.
    Path("slow.py").write_text("import time, numpy\ndef fit(X):\n    time.sleep(0.3)\n    return numpy.eye(len(X))")
    line = "estimate --range-bin 0:3 -e slow.py:fit --workers 1"
    process = start(line, PLAIN, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    screen = b""
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while chunk := terminal.read(4096):
            screen += chunk
    assert process.wait() == 0 and b"  range_bin  estimator" in screen and b"2/3" in screen
    assert (b"\x1b[36m" in screen) != bool(no_colour)


@two_cpus
def test_a_pool_that_loses_a_worker_gives_the_serial_result(start, gate, cli):
    process = start(RUNS["sweep"], PLAIN, "--workers 2 -o a.h5")
    victim = gate.waiting_process()
    assert victim.ppid() == process.pid and victim.environ()["OPENBLAS_NUM_THREADS"] == "1"
    victim.kill()
    gate.open()
    out, err = finish(process)
    assert "A worker died" in err and "\x1b" not in err
    assert_same_as_serial("sweep", out, cli)


@pytest.mark.parametrize(
    ("job", "number"), [("estimate", signal.SIGINT), ("sweep", signal.SIGTERM), ("estimate", signal.SIGKILL)]
)
def test_a_killed_run_harms_nothing_and_resumes(job, number, start, gate, cli):
    cli("estimate -o a.h5", PLAIN)
    earlier = Path("a.h5").read_bytes(), Path("a.csv").read_bytes()
    process = start(RUNS[job], PLAIN, "--workers", str(min(2, usable_cpus())), "-o a.h5")
    gate.waiting_process()
    children = psutil.Process(process.pid).children()
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)  # Ctrl-C goes to the whole group.
    _, err = finish(process, -number)
    assert number == signal.SIGKILL or ("--resume" in err and err.count("\n") == 1)
    wait_until(lambda: not any(map(is_alive, children)))
    assert (Path("a.h5").read_bytes(), Path("a.csv").read_bytes()) == earlier
    with pytest.raises(stapcov.StapcovError, match="not a stapcov result"):
        stapcov.read_result(next(Path("a.h5.partial").glob("rows*")))

    gate.open()
    outcome = cli(RUNS[job], PLAIN, "--workers 1 -o a.h5 --resume")
    assert "are already done" in outcome.err
    assert_same_as_serial(job, outcome.out, cli)
    again = cli(RUNS[job], PLAIN, "-o a.h5 --resume")
    assert "already complete" in again.err and again.out == outcome.out


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def full_disk():
    """A limit on file size fails writes as a full disk does, and needs no privileges. Children inherit it."""
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))


@pytest.mark.parametrize("change", ["nothing", "settings", "input", "rows", "journal", "no flag"])
def test_work_survives_a_full_disk_and_is_reused_only_if_it_still_holds(change, cli):
    shutil.copy(PLAIN, "cube.h5")
    run = "estimate cube.h5 --range-bin all --K 20"
    with full_disk():
        message = cli(run, "-o a.h5", status=1).err
    assert "Free some disk space" in message and "--resume" in message and message.count("Error") == 1
    assert sorted(os.listdir()) == ["a.h5.partial", "cube.h5"]
    if change == "settings":
        run += " --guard 3"
    elif change == "input":
        status = os.stat("cube.h5")
        write_cube("cube.h5", noise(0, 3, 8, 80))
        os.utime("cube.h5", ns=(status.st_atime_ns, status.st_mtime_ns))
    elif change == "rows":  # As after a power cut.
        with open(next(Path("a.h5.partial").glob("rows*")), "r+b") as file:
            file.seek(100_000)
            file.write(bytes(100))
    elif change == "journal":
        os.truncate("a.h5.partial/journal", os.path.getsize("a.h5.partial/journal") - 5)
    outcome = cli(run, "-o a.h5", "--resume" * (change != "no flag"))
    assert ("not reused" if change in ("settings", "input", "no flag") else "are already done") in outcome.err
    assert outcome.out == cli(run, "-o b.h5").out
    assert np.array_equal(stapcov.read_result("a.h5")["covariance"], stapcov.read_result("b.h5")["covariance"])


def test_a_full_disk_with_no_finished_work_leaves_nothing(start):
    with full_disk():
        process = start("simulate --scene demo -o a.h5")
    assert "Free some disk space" in finish(process, 1)[1]
    assert not os.listdir()


def test_a_run_keeps_its_result_from_a_second_run_and_an_ignored_signal_stays_ignored(start, gate, cli):
    def ignore_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    process = start(RUNS["estimate"], PLAIN, "--workers 1 -o a.h5", preexec_fn=ignore_ctrl_c)
    gate.waiting_process()
    assert "another run" in cli("estimate -o a.h5", PLAIN, status=1).err
    os.killpg(process.pid, signal.SIGINT)
    gate.open()
    finish(process)


def test_ctrl_c_stops_a_shell_loop(gate):
    line = shlex.join(command_line(RUNS["estimate"], PLAIN, "--workers 1 -q -o a.h5"))
    loop = f"for n in 1 2; do {line} > /dev/null; touch went_on; rm gated.py; done"
    with subprocess.Popen(["bash", "-c", loop], start_new_session=True) as shell:
        gate.waiting_process()
        os.killpg(shell.pid, signal.SIGINT)
    assert sorted(os.listdir()) == ["a.h5.partial", "gated.py"]


@pytest.fixture
def start_cluster(tmp_path_factory):
    """Starts a scheduler and its workers, each a process of its own that listens on loopback alone."""
    from distributed import Client

    folder, processes = tmp_path_factory.mktemp("dask"), []
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", str(folder / "scheduler.json")]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", str(folder)]

    def launch(workers):
        for role in (["scheduler", "--port", "0"], *[worker] * workers):
            command = [sys.executable, "-m", "dask", *role, *common]
            processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
        with Client(scheduler_file=str(folder / "scheduler.json"), timeout=120) as client:
            client.wait_for_workers(workers, timeout=120)
            return client.scheduler.address, processes[0]

    yield launch
    for process in processes:
        process.kill()
        process.wait()


def test_work_survives_the_loss_of_a_dask_worker_and_then_of_the_scheduler(start_cluster, start, gate, cli):
    address, scheduler = start_cluster(workers=2)
    process = start(RUNS["sweep"], PLAIN, "-o a.h5 --scheduler", address)
    gate.waiting_process().kill()
    gate.open()
    assert_same_as_serial("sweep", finish(process)[0], cli)

    gate.shut()
    process = start(RUNS["estimate"], PLAIN, "-o a.h5 --scheduler", address)
    gate.waiting_process()
    scheduler.kill()
    assert "--resume" in finish(process, 1)[1]
    gate.open()
    assert_same_as_serial("estimate", cli(RUNS["estimate"], PLAIN, "--workers 1 -o a.h5 --resume").out, cli)


def test_a_cluster_gives_the_serial_rows_and_leaves_logging_as_it_was(start_cluster, cli, monkeypatch):
    address, _ = start_cluster(workers=1)
    monkeypatch.setattr(logging.root.manager, "disable", logging.INFO)
    # The worker runs in another folder, and cannot import this module.
    Path("mine.py").write_text("import numpy\ndef fit(X, channels):\n    return X @ X.conj().T + numpy.eye(len(X))")
    stapcov.simulate(scene_keys("forward", channels=4, pulses=8), range_bins=800, output="a.h5").close()
    for line in ("estimate a.h5 --range-bin 0:9 -e mine:fit", "targets a.h5", "pd a.h5 --snr 12,18 --trials 1"):
        assert cli(line, "--scheduler", address).out == cli(line, "--workers 1").out
    assert logging.root.manager.disable == logging.INFO
    sys.modules.pop("mine")


@two_cpus
def test_only_work_that_is_worth_it_gets_a_pool(cli, monkeypatch):
    sizes = []

    def record_and_do_nothing(pool, waiting, prepare, file, size):
        sizes.append(size)
        return ()

    monkeypatch.setattr(Pool, "run", record_and_do_nothing)
    for seconds_a_task, pools in ((0.01, 0), (1, 1)):  # There are 16 tasks.
        clock = itertools.count(step=seconds_a_task)
        monkeypatch.setattr("stapcov.running.executors.time", SimpleNamespace(monotonic=clock.__next__))
        cli("estimate --range-bin all -e spiked", PLAIN)
        assert len(sizes) == pools
    assert sizes[0] > 1


@two_cpus
@pytest.mark.parametrize("allowed", [0, 1])
def test_under_a_limit_on_processes_the_run_goes_on(allowed, cli, monkeypatch):
    started, real = [], multiprocessing.process.BaseProcess.start

    def limited(process):
        if len(started) >= allowed:
            raise BlockingIOError(errno.EAGAIN, "Resource temporarily unavailable")
        started.append(real(process))

    monkeypatch.setattr(multiprocessing.process.BaseProcess, "start", limited)
    monkeypatch.setattr(threading.Thread, "start", None)
    outcome = cli("estimate --range-bin 0:9 --workers 2", PLAIN)
    assert f"Going on with {allowed or 'no'} worker" in outcome.err
    assert outcome.out == cli("estimate --range-bin 0:9 --workers 1", PLAIN).out


def test_a_scheduler_file_and_an_adaptive_cluster_that_starts_empty(cli):
    script = (
        "import json, sys, distributed\n"
        "cluster = distributed.LocalCluster(n_workers=0, processes=False, protocol='tcp',\n"
        "host='127.0.0.1', dashboard_address=None)\n"
        "cluster.adapt(minimum=0, maximum=2, interval='100ms')\n"
        "json.dump({'address': cluster.scheduler_address}, open('dask.json', 'w')); print(flush=True); sys.stdin.read()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        outcome = cli("estimate --range-bin all --scheduler dask.json", PLAIN)
        process.kill()
    assert "no workers yet" in outcome.err and outcome.out == cli("estimate --range-bin all", PLAIN).out


def test_what_windows_does_differently(cli, monkeypatch):
    def closed():
        raise OSError(errno.EINVAL, "Invalid argument")

    def status(fields):
        fields[1] = 123 << 20

    with monkeypatch.context() as patch:
        patch.setattr(sys.stdout, "flush", closed)
        assert run(["estimators"]) == 141
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(
            ctypes, "windll", SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=status)), raising=False
        )
        memory, pool = usable_memory(), Pool(print)
    started = []
    monkeypatch.setattr(multiprocessing.process.BaseProcess, "start", lambda process: started.append(process))
    pool._resize(100)
    assert (memory, len(started)) == (123 << 20, 61)


POOLED = """
import multiprocessing, numpy
from concurrent.futures import ProcessPoolExecutor
kept = []
def gram(X): return X @ X.conj().T
def fit(X):
    kept[:] = kept or [multiprocessing.Pool(1), multiprocessing.get_context("spawn").Pool(1)]
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(gram, X).result() + kept[0].apply(gram, [X]) + kept[1].apply(numpy.eye, [len(X)])
"""


@two_cpus
def test_a_users_estimator_may_start_pools_of_its_own(start):
    Path("pooled.py").write_text(POOLED)
    runs = [finish(start("estimate --range-bin 0:4 -e pooled.py:fit --workers", str(count), PLAIN)) for count in (1, 2)]
    assert runs[0][0] == runs[1][0] and "leaked" not in runs[1][1]


@pytest.mark.parametrize("megabytes", [250, 300])
def test_too_little_virtual_memory_gets_a_message(megabytes, start):
    process = start(
        "estimate", PLAIN, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2)
    )
    assert "ulimit -v" in finish(process, 1)[1]
