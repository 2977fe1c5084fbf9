"""An upper bound on how often `check.estimator` and `check.chains` fail each exercise's solution.

The check has a fixed seed, but right answers use their random numbers in different orders, so
each student in effect gets a seed at random. A case fails only if two independent runs both
raise an alarm. So if one run does so with chance p, the case fails with chance p squared, and
the check with at most the square of the cases' sum. This counts first alarms over many seeds,
and squares the 95% upper confidence limit of that sum.

    python benchmarks/false_failures.py [--seeds 100] [MASTER...]

The exit status is 1 if a solution ever fails, or a bound is not below 1 in 1,000.
"""

import argparse
import sys
from pathlib import Path
from unittest import mock

import nbformat
from scipy import stats

from coursework_lib._protocol import Status
from coursework_lib.classroom.course.exercises import exercises_of_master, role_of
from coursework_lib.teaching.check import _chains, _estimator, _session, _trial

CHECKERS = {"check.estimator(": _estimator, "check.chains(": _chains}


def count(check, checker, namespace, seeds):
    """The numbers of first alarms and of failures, as a grader's seed takes these values."""
    alarms, verdicts, alarm = [], [], checker._alarm

    def counted(*args, stream):
        fault = alarm(*args, stream=stream)
        alarms.append(stream == 1 and fault is not None)
        return fault

    with mock.patch.object(checker, "_alarm", counted):
        for seed in seeds:
            with _session.session(seed=seed, report=verdicts.append):
                exec(check, namespace)
    return sum(alarms), sum(verdict.status != Status.PASSED for verdict in verdicts)


def measure(path, seeds):
    """Print a line for each of a master's exercises that uses the check; yield if it is sound."""
    master = nbformat.read(path, as_version=4)
    setup = [cell for cell in master.cells if cell.cell_type == "code" and not role_of(cell)]
    for exercise in exercises_of_master(master):
        for check in exercise.having("check"):
            checker = next((own for call, own in CHECKERS.items() if call in check.source), None)
            if checker is None:
                continue
            namespace = {"__name__": "__main__"}
            for cell in [*setup, *exercise.having("answer")]:
                exec(cell.source, namespace)
            alarms, failures = count(check.source, checker, namespace, range(1, seeds + 1))
            bound = (stats.gamma.ppf(0.95, alarms + 1) / seeds) ** 2  # Poisson's upper limit.
            print(
                f"{exercise.id}: {alarms} alarms and {failures} failures in {seeds} seeds, "
                f"so the rate is under {bound:.1e}",
                flush=True,
            )
            yield not failures and bound < 1e-3


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("masters", nargs="*", type=Path, help="by default, all of solutions/")
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args()
    if options.seeds < 1:
        parser.error("--seeds must be at least 1")
    _trial.TIME_LIMIT *= 100  # A busy computer is not what is being measured.
    paths = options.masters or sorted(Path(__file__).parents[1].glob("solutions/*/*.ipynb"))
    sound = [result for path in paths for result in measure(path, options.seeds)]
    print(f"{sum(sound)} of {len(sound)} exercises with those checks are sound")
    sys.exit(not all(sound))
