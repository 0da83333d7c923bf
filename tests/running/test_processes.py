"""Real processes: pipes, pools, signals, a full disk and a Dask cluster on loopback."""

import ctypes
import errno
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
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from helpers import PLAIN, SAMPLE, noise, write_cube

import stapcov
from stapcov.cli.main import run
from stapcov.running.pool import Pool
from stapcov.support.machine import usable_cpus, usable_memory

# Each has many tasks and lasts seconds, so that it can be stopped part of the way.
RUNS = {
    "estimate": "estimate --range-bin all --K 40 -e tyler",
    "sweep": "sweep --K 16..128 --trials 40 -e tyler -e banded-spiked",
    "detect": "detect --K 40 -e tyler --pfa 1e-3",
}
two_cpus = pytest.mark.skipif(usable_cpus() < 2, reason="a pool needs two CPUs")
both_jobs = pytest.mark.parametrize("job", ["estimate", "sweep"])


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


def wait_for_tasks(count=2):
    journal = Path("a.h5.partial/journal")
    wait_until(lambda: journal.exists() and journal.read_text().count("\n") >= count)


def workers_of(process):
    return [child for child in psutil.Process(process.pid).children() if "spawn_main" in " ".join(child.cmdline())]


@pytest.fixture(scope="module")
def assert_same_as_serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")

    def check(job, out):
        if not (folder / f"{job}.h5").exists():
            subprocess.run(command_line(RUNS[job], SAMPLE, "--workers 1 -q -o", folder / job), check=True)
        found, expected = stapcov.read_result("a.h5"), stapcov.read_result(folder / f"{job}.h5")
        for name in expected:
            np.testing.assert_array_equal(found[name], expected[name])
        assert out == Path("a.csv").read_text() == (folder / f"{job}.csv").read_text()
        assert not os.path.exists("a.h5.partial")

    return check


def test_help_loads_neither_numpy_nor_scipy():
    for arguments in (["--help"], ["sweep", "--help"]):
        line = [sys.executable, "-X", "importtime", "-m", "stapcov", *arguments]
        imports = subprocess.run(line, capture_output=True, text=True, check=True).stderr
        assert "click" in imports and "numpy" not in imports and "scipy" not in imports


@pytest.mark.parametrize("name", ["plain.h5", "numpy.npy", "rfview_v7.mat", "cube_v73.mat"])
def test_a_cube_from_a_pipe(name, start, cli):
    process = start("estimate -", stdin=subprocess.PIPE, text=False)
    out, _ = process.communicate(PLAIN.with_name(name).read_bytes())
    assert out.decode() == cli("estimate", PLAIN).out.replace(str(PLAIN), "-")
    assert os.path.exists("stdin.estimate.h5")


def test_closed_standard_streams_do_no_harm(start):
    finish(start("estimate -o a.h5", PLAIN, preexec_fn=lambda: os.closerange(0, 3)))
    assert stapcov.read_result("a.h5").attrs["K"] == 48


def test_a_closed_pipe_ends_the_run_quietly(start):
    process = start(RUNS["estimate"], SAMPLE)
    assert process.stdout.readline().startswith("source,") and process.poll() is None
    process.stdout.close()
    assert (process.wait(), process.stderr.read(), os.listdir()) == (141, "", [])


@pytest.mark.parametrize("no_colour", ["", "1"])
def test_a_terminal_gets_a_table_a_bar_and_colour_unless_refused(no_colour, start):
    ours, theirs = pty.openpty()
    environment = os.environ | {"NO_COLOR": no_colour, "TERM": "xterm"}
    process = start(RUNS["estimate"], SAMPLE, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    screen = b""
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while chunk := terminal.read(4096):
            screen += chunk
    assert process.wait() == 0 and b"  range_bin  estimator" in screen and b"/600" in screen
    assert (b"\x1b[36m" in screen) != bool(no_colour)


@two_cpus
@pytest.mark.parametrize("job", RUNS)
def test_a_pool_that_loses_a_worker_gives_the_serial_result(job, start, assert_same_as_serial):
    process = start(RUNS[job], SAMPLE, "--workers 2 -o a.h5")
    wait_for_tasks()
    wait_for_tasks(5)
    victim, _ = workers_of(process)
    assert victim.environ()["OPENBLAS_NUM_THREADS"] == "1"
    victim.kill()
    out, err = finish(process)
    assert "A worker died" in err and "\x1b" not in err
    assert_same_as_serial(job, out)


@both_jobs
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, -2), (signal.SIGTERM, -15), (signal.SIGKILL, -9)])
def test_a_killed_run_harms_nothing_and_resumes(job, number, status, start, cli, assert_same_as_serial):
    cli("estimate -o a.h5", PLAIN)
    earlier = Path("a.h5").read_bytes(), Path("a.csv").read_bytes()
    process = start(RUNS[job], SAMPLE, "--workers 2 -o a.h5")
    wait_for_tasks()
    children = psutil.Process(process.pid).children()
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)  # Ctrl-C goes to the whole group.
    _, err = finish(process, status)
    assert number == signal.SIGKILL or ("--resume" in err and err.count("\n") == 1)
    wait_until(lambda: not any(map(is_alive, children)))
    assert (Path("a.h5").read_bytes(), Path("a.csv").read_bytes()) == earlier
    with pytest.raises(stapcov.StapcovError, match="not a stapcov result"):
        stapcov.read_result(next(Path("a.h5.partial").glob("rows*")))
    outcome = cli(RUNS[job], SAMPLE, "--workers 1 -o a.h5 --resume")
    assert "are already done" in outcome.err
    assert_same_as_serial(job, outcome.out)
    again = cli(RUNS[job], SAMPLE, "-o a.h5 --resume")
    assert "already complete" in again.err and again.out == outcome.out


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def fill_the_disk(start, *parts):
    """A limit on file size fails writes as a full disk does, and needs no privileges."""
    process = start(*parts, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000)))
    return finish(process, 1)[1]


@pytest.mark.parametrize("change", ["nothing", "settings", "input", "rows", "journal", "no flag"])
def test_work_survives_a_full_disk_and_is_reused_only_if_it_still_holds(change, start, cli):
    shutil.copy(PLAIN, "cube.h5")
    run = "estimate cube.h5 --range-bin all --K 20"
    message = fill_the_disk(start, run, "-o a.h5")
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
    assert "Free some disk space" in fill_the_disk(start, "simulate --range-bins 50 -o a.h5")
    assert not os.listdir()


def test_two_runs_cannot_write_one_result(start, cli):
    process = start(RUNS["estimate"], SAMPLE, "--workers 1 -o a.h5")
    wait_for_tasks(1)
    process.send_signal(signal.SIGSTOP)
    assert "another run" in cli("estimate -o a.h5", SAMPLE, status=1).err
    process.send_signal(signal.SIGCONT)
    finish(process)


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers, each a process of its own, listening on loopback alone."""
    from distributed import Client

    folder = tmp_path_factory.mktemp("dask")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", str(folder / "scheduler.json")]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", str(folder)]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *role, *common], cwd=folder, stderr=subprocess.DEVNULL)
        for role in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        with Client(scheduler_file=str(folder / "scheduler.json"), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, *processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@both_jobs
def test_a_cluster_that_loses_a_worker_gives_the_serial_result(job, cluster, start, assert_same_as_serial):
    address, _, worker, _ = cluster
    process = start(RUNS[job], SAMPLE, "-o a.h5 --scheduler", address)
    wait_for_tasks()
    worker.kill()
    assert process.poll() is None
    assert_same_as_serial(job, finish(process)[0])


def test_work_survives_the_loss_of_the_scheduler(cluster, start, cli, assert_same_as_serial):
    address, scheduler, _, _ = cluster
    process = start(RUNS["estimate"], SAMPLE, "-o a.h5 --scheduler", address)
    wait_for_tasks()
    scheduler.kill()
    assert "--resume" in finish(process, 1)[1]
    assert_same_as_serial("estimate", cli(RUNS["estimate"], SAMPLE, "--workers 1 -o a.h5 --resume").out)


def test_a_users_file_travels_to_a_cluster_that_cannot_see_it(cluster, cli):
    Path("mine.py").write_text("import numpy\ndef fit(X, channels):\n    return X @ X.conj().T + numpy.eye(len(X))")
    run = "estimate --range-bin all -e mine:fit"  # The workers run in another folder, and cannot import it.
    assert cli(run, PLAIN, "--scheduler", cluster[0]).out == cli(run, PLAIN, "--workers 1").out
    sys.modules.pop("mine")


def test_a_cluster_gives_the_serial_rows_and_leaves_logging_as_it_was(cluster, cli, monkeypatch):
    monkeypatch.setattr(logging.root.manager, "disable", logging.INFO)
    cli("simulate --scene forward --range-bins 800 -o a.h5")
    for line in ("targets a.h5", "pd a.h5 --snr 12,18 --trials 2"):
        assert cli(line, "--scheduler", cluster[0]).out == cli(line, "--workers 1").out
    assert logging.root.manager.disable == logging.INFO


def test_ctrl_c_stops_a_shell_loop_and_an_ignored_signal_stays_ignored(start, cli):
    line = shlex.join(command_line(RUNS["estimate"], SAMPLE, "-q -o a.h5"))
    with subprocess.Popen(
        ["bash", "-c", f"for n in 1 2; do {line} > /dev/null; touch went_on; done"], start_new_session=True
    ) as shell:
        wait_for_tasks()
        os.killpg(shell.pid, signal.SIGINT)
    assert os.listdir() == ["a.h5.partial"]
    shutil.rmtree("a.h5.partial")
    process = start(
        RUNS["estimate"], SAMPLE, "-o a.h5", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN)
    )
    wait_for_tasks()
    os.killpg(process.pid, signal.SIGINT)
    finish(process)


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
    outcome = cli("estimate --range-bin all --workers 2", PLAIN)
    assert f"Going on with {allowed or 'no'} worker" in outcome.err
    assert outcome.out == cli("estimate --range-bin all --workers 1", PLAIN).out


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
    runs = [finish(start("estimate --range-bin all -e pooled.py:fit --workers", str(count), PLAIN)) for count in (1, 2)]
    assert runs[0][0] == runs[1][0] and "leaked" not in runs[1][1]


@pytest.mark.parametrize("megabytes", [250, 300])
def test_too_little_virtual_memory_gets_a_message(megabytes, start):
    process = start(
        "estimate", PLAIN, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2)
    )
    assert "ulimit -v" in finish(process, 1)[1]
