"""The one way from a job to its result: in memory or in files, sharded or whole, fresh or resumed."""

from collections import Counter, deque
from collections.abc import Collection, Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from stapcov.results.destination import OverwriteRules
from stapcov.results.formats import format_of
from stapcov.results.formats.base import all_rows
from stapcov.results.header import Header
from stapcov.results.memory import RowArrays
from stapcov.results.opening import earlier_attrs
from stapcov.results.result import Result, read_result
from stapcov.results.tables import Datasets
from stapcov.results.workspace import Receipt, Workspace
from stapcov.running.executors import Executor
from stapcov.running.job import Job
from stapcov.running.reporter import Reporter
from stapcov.support.errors import InterruptedWork, StapcovError
from stapcov.support.spelling import setting


def _cut(job: Job, shard: str | None) -> tuple[Header, int, list[range]]:
    """The header, the first row and the tasks, counted from that row, of this shard or of the whole."""
    if shard is None:
        return job.header, 0, list(job.tasks)
    index, count = map(int, shard.split("/"))
    starts = [task.start for task in job.tasks] + [job.tasks[-1].stop]
    low, high = (-(-len(job.tasks) * end // count) for end in (index, index + 1))
    first, name = starts[low], f"{index}/{count}"
    header = replace(
        job.header,
        config={**job.header.config, "shard": name},
        attrs={**job.header.attrs, "shard": name, "first_row": first},
    )
    return header, first, [range(task.start - first, task.stop - first) for task in job.tasks[low:high]]


def _show(reporter: Reporter, command: str, data: Datasets, done: range) -> None:
    kind = format_of(command)
    table = kind.tables[".csv"]
    reporter.rows(table.columns(data), table.rows(data, done), kind.omitted(data))


def _finished(path: Path, header: Header) -> Result | None:
    earlier, wanted = earlier_attrs(path), header.root_attrs()
    same = earlier and all(earlier.get(key) == wanted.get(key) for key in ("fingerprint", "input_stamp", "shard"))
    tables = (path.with_suffix(suffix) for suffix in format_of(header.command).tables)
    return read_result(path) if same and all(table.is_file() for table in tables) else None


def _require_some(receipts: Collection[Receipt], shard: str | None) -> None:
    if shard is None and receipts and all(each.failure for each in receipts):
        raise StapcovError(min(receipts, key=lambda each: each.start).failure)


def _warn_of(receipts: Iterable[Receipt], rows: int, job: Job, reporter: Reporter) -> None:
    """Give each kind of the tasks' warnings once, with the count of rows that it concerns."""
    firsts, counts = dict[str, str](), Counter[str]()
    for receipt in sorted(receipts, key=lambda each: each.start):
        own = Counter[str]()
        for warning, count in receipt.warnings.items():
            first = firsts.setdefault(job.kind_of_warning(warning), warning)
            own[first] = max(own[first], count)
        counts += own
    for warning, count in counts.items():
        reporter.warn(f"{warning} ({count} of {rows} {job.unit})" if rows > 1 else warning)


def _with_final_warnings(result: Result, job: Job, shard: str | None, reporter: Reporter) -> Result:
    if shard is None:
        for warning in job.final_warnings(result):
            reporter.warn(warning)
    return result


def run_in_memory(job: Job, executor: Executor, reporter: Reporter, shard: str | None = None) -> Result:
    header, first_row, tasks = _cut(job, shard)
    rows = tasks[-1].stop if tasks else 0
    store, done = RowArrays(header, rows), []
    for warning in job.warnings:
        reporter.warn(warning)
    with reporter.progress(rows, job.unit) as advance, closing(executor.run(job, tasks, store, first_row)) as receipts:
        for receipt in receipts:
            done.append(receipt)
            advance(receipt.stop - receipt.start)
    _require_some(done, shard)
    _warn_of(done, rows, job, reporter)
    return _with_final_warnings(store.finish(), job, shard, reporter)


def run_to_file(
    job: Job,
    path: Path,
    rules: OverwriteRules,
    executor: Executor,
    reporter: Reporter,
    shard: str | None = None,
    resume: bool = False,
) -> Result:
    header, first_row, tasks = _cut(job, shard)
    rows = tasks[-1].stop if tasks else 0
    rules.check_result(path, header, format_of(header.command).tables)
    if resume and (result := _finished(path, header)):
        reporter.tell(f"Resuming: {path} is already complete.")
        _show(reporter, header.command, result, all_rows(result))
        return _with_final_warnings(result, job, shard, reporter)

    with Workspace(path, header, rows) as workspace:
        workspace.keep = held_work = workspace.holds_work
        done = {receipt.start: receipt for receipt in workspace.recover()} if resume else {}
        workspace.begin(afresh=not done)
        reused = sum(receipt.stop - receipt.start for receipt in done.values())
        if done:
            reporter.tell(f"Resuming: {reused} of {rows} {job.unit} are already done.")
        elif held_work:
            reason = "its input or settings differ" if resume else f"{setting('resume', True)} was not given"
            reporter.warn(f"The unfinished work in {workspace.folder} is not reused: {reason}.")
        for warning in job.warnings:
            reporter.warn(warning)
        # The last rows are shown only once the files are in place, so that `| head` cannot undo a short run.
        unshown = deque(tasks)
        receipts = executor.run(job, [task for task in tasks if task.start not in done], workspace.row_file, first_row)
        try:
            with reporter.progress(rows, job.unit) as advance, closing(receipts):
                advance(reused)
                for receipt in receipts:
                    workspace.record(receipt)
                    done[receipt.start] = receipt
                    advance(receipt.stop - receipt.start)
                    while len(unshown) > 1 and unshown[0].start in done:
                        _show(reporter, header.command, workspace, unshown.popleft())
            _require_some(done.values(), shard)
            workspace.finish()
        except BaseException as error:
            # A fault in the data would only come again, and a closed pipe says that no more is wanted.
            final = isinstance(error, StapcovError | BrokenPipeError) and not isinstance(error, InterruptedWork)
            workspace.keep = bool(done) and (resume or not final) and workspace.row_file.path.exists()
            if workspace.keep and not final:
                error.add_note(
                    f"Finished work is kept in {workspace.folder}. Run again with {setting('resume', True)} to use it."
                )
            raise

    result = read_result(path)
    _show(reporter, header.command, result, range(unshown[0].start if unshown else 0, rows))
    _warn_of(done.values(), rows, job, reporter)
    return _with_final_warnings(result, job, shard, reporter)
