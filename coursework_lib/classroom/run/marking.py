"""Sharing the jobs out among runners, here or on a Dask cluster, and keeping each result."""

import functools
import hashlib
import json
import os
import queue
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from nbformat import NotebookNode

from coursework_lib._protocol import Status
from coursework_lib.classroom import CourseError
from coursework_lib.classroom.assignment import LIBRARY, Assignment
from coursework_lib.classroom.course.exercises import has_rubric, role_of, tag_value
from coursework_lib.classroom.course.keys import FILE_ADVICE
from coursework_lib.classroom.files import TREES, course_root, write_atomically
from coursework_lib.classroom.run.program import bound_and_used
from coursework_lib.classroom.run.sandbox import (
    REQUIRED,
    Runner,
    RunnerFailed,
    RunnerTooSlow,
    why_no_sandbox,
)

Job = dict[str, Any]
# `marks` and `unprotected` (why there was no sandbox, if there was none), or else `error`.
Result = dict[str, Any]

_own = threading.local()
_runners: list[Runner] = []


def job_for(assignment: Assignment, student: str, cells: Sequence[NotebookNode]) -> Job:
    own = (question.set_for(student) for question in assignment.questions if question.check)
    asked = [
        {"id": q.id, "setup": q.setup, "solution": q.solution, "check": q.check}
        | ({"partial": True} if q.partial else {})
        for q in own
    ]
    job = job_of(cells, asked, assignment.seed)
    if assignment.files:
        job["files"] = assignment.files
    if cells and (ids := [question.id for question in assignment.questions if question.rubric]):
        job["rerun"] = {"ids": ids, "sources": [c.source for c in cells if c.cell_type == "code"]}
    return job


def job_of(cells: Sequence[NotebookNode], questions: list[dict[str, Any]], seed: int) -> Job:
    job: Job = {"seed": seed, "questions": questions, "cells": []}
    answers = [("answer", question["id"]) for question in questions]
    for cell in _without_analysis(cells):
        role, exercise = role_of(cell), tag_value(cell, "exercise")
        told = {"source": cell.source, "role": role, "exercise": exercise}
        if cell.cell_type == "code":
            job["cells"].append(told)
        elif (role, exercise) in answers or (not role and re.search(r"def |lambda ", cell.source)):
            job.setdefault("texts", []).append(told)
    return job


def _without_analysis(cells: Sequence[NotebookNode]) -> list[NotebookNode]:
    """Code under a rubric may run for minutes, so checks go without it unless they could need it.

    They could if it defines what an earlier cell uses and does not get, or a checked function.
    """
    analysis, within = set[int](), False
    for cell in cells:
        within = has_rubric(cell) if role_of(cell) == "prompt" else within
        if within and cell.cell_type == "code":
            analysis.add(id(cell))
    rest = [cell for cell in cells if id(cell) not in analysis]
    if not analysis:
        return rest
    code = [(role_of(c), *bound_and_used(c.source)) for c in rest if c.cell_type == "code"]
    given = {name for role, bound, _ in code if role != "answer" for name in bound}
    needed = {name for _, _, used in code for name in used} - given
    later = {name for c in cells if id(c) in analysis for name in bound_and_used(c.source)[0]}
    return list(cells) if needed & later else rest


def solutions_job(assignment: Assignment) -> Job:
    job = job_for(assignment, "", [])
    for question in job["questions"]:
        sources = (question["setup"], question["solution"])
        job["cells"] += [{"source": s, "role": None, "exercise": question["id"]} for s in sources]
    return job


def require_passed(result: Result) -> None:
    """If the model solutions fail here, so would every student, through no fault of theirs."""
    if "error" in result:
        raise CourseError(f"Not even the model solutions could be run. {result['error']}")
    failed = {name: m for name, m in result["marks"].items() if m["status"] != Status.PASSED}
    if faults := [f"{name}: {m['status']}. {m['message']}" for name, m in failed.items()]:
        faults += [FILE_ADVICE] * any("FileNotFoundError" in fault for fault in faults)
        raise CourseError(
            "The model solutions do not pass their own checks, so no mark could be trusted. "
            "Mend the master, or install what it imports.\n" + "\n".join(faults)
        )


def require_solutions_pass(assignment: Assignment, folder: Path) -> None:
    with workers(folder, [], None) as pool:
        require_passed(pool.submit(solutions_job(assignment)).result())


def run(job: Job, library: bytes, hidden: Sequence[str]) -> Result:
    """Mark one job with this thread's runner. A runner that fails is replaced, once."""
    if os.environ.get(REQUIRED) == "1" and why_no_sandbox():
        return {"error": f"{REQUIRED} is set, but {why_no_sandbox()}"}
    installed = [str(course_root() / tree) for tree in TREES]  # On a worker, its own copy.
    for _ in range(2):
        if getattr(_own, "setting", None) != (library, hidden) or not _own.runner.close.alive:
            if hasattr(_own, "runner"):
                _own.runner.close()
            _own.setting, _own.runner = (library, hidden), Runner(library, [*hidden, *installed])
            _runners.append(_own.runner)
        try:
            return {"marks": _own.runner.mark(job), "unprotected": why_no_sandbox()}
        except RunnerFailed as failure:
            error = str(failure)
            if not _runners or isinstance(failure, RunnerTooSlow):  # Stopped on purpose.
                break
    return {"error": error}


class Pool(NamedTuple):
    submit: Callable[[Job], Any]  # Returns a future.
    size: int


@contextmanager
def workers(folder: Path, hidden: Sequence[Path], scheduler: str | None) -> Iterator[Pool]:
    library = (folder / LIBRARY).read_bytes()
    secrets = [str(path.resolve()) for path in (folder, *hidden)]
    if scheduler is not None:
        with _connect(scheduler) as client:
            shared = client.submit(bytes, library)
            size = max(sum(client.nthreads().values()), 1)
            submit = functools.partial(client.submit, _run_text, pure=False)
            yield Pool(lambda job: submit(json.dumps(job), shared, secrets), size)
        return
    size = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = ThreadPoolExecutor(size)
    try:
        yield Pool(lambda job: threads.submit(run, job, library, secrets), size)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        stopping, _runners[:] = list(_runners), []
        for runner in stopping:
            runner.close()


def _run_text(job: str, library: bytes, hidden: Sequence[str]) -> Result:
    """Dask searches dicts and lists for tasks, so the job travels as text."""
    return run(json.loads(job), library, hidden)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise CourseError("--scheduler needs Dask. Install the `cluster` extra.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
        client.wait_for_workers(1, timeout=60)
    except (OSError, ValueError, TimeoutError) as error:
        raise CourseError(
            f"No Dask scheduler with a worker answers at {address} ({error}). "
            "Check the address, or leave out --scheduler to grade here."
        ) from None
    return client


class Results:
    """Results on disk, each named by its job, so that no job is run twice."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "private" / "results"
        self._errors: dict[str, Result] = {}  # Not kept, so that the next run tries again.

    @staticmethod
    def key(job: Job) -> str:
        return hashlib.sha256(json.dumps(job, sort_keys=True).encode("ascii")).hexdigest()[:32]

    def get(self, key: str) -> Result | None:
        try:
            result: Result = json.loads((self._folder / f"{key}.json").read_bytes())
        except (OSError, ValueError):
            return self._errors.get(key)
        return result

    def fill(self, jobs: Iterable[Job], pool: Pool, advance: Callable[[], None]) -> None:
        """Run the jobs that have no result, holding only a few at a time."""
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, str] = {}

        def collect() -> None:
            future = finished.get()
            key = running.pop(future)
            try:
                result = future.result()
            except Exception as error:  # Such as a worker that lacks the package.
                result = {"error": f"{type(error).__name__}: {error}"}
            if "error" in result or any(mark.get("killed") for mark in result["marks"].values()):
                self._errors[key] = result
            else:
                write_atomically(self._folder / f"{key}.json", json.dumps(result).encode("ascii"))
            advance()

        for job in jobs:
            if (key := self.key(job)) in running.values() or self.get(key) is not None:
                advance()
                continue
            future = pool.submit(job)
            running[future] = key
            future.add_done_callback(finished.put)
            while len(running) > pool.size or not finished.empty():
                collect()
        while running:
            collect()
