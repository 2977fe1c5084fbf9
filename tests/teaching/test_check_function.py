import numpy as np
import pandas as pd
import pytest

from coursework_lib.teaching import check

CASES = [np.array([3.0, 1.0, 2.0]), np.array([0.0, 5.0])]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda x: x * x, "Passed."),
        (lambda x: [v**2 for v in x], "Passed."),
        (lambda x: pd.Series(x) ** 2, "Passed."),
        (lambda x: np.square(x, out=x), "Passed."),
        (lambda x: -(x**2), "Only the sign"),
        (lambda x: 3 * x**2, "3 times the right one"),
        (lambda x: np.sort(x**2), "another order"),
        (lambda x: 1.0001 * x**2, "That is close"),
        (lambda x: x**3 / x, "The true value is finite"),
        (lambda x: x @ x, "should have shape (3,)"),
        (lambda x: [9, 1, 4], "([0, 5])"),
    ],
)
def test_feedback(capsys, answer, words):
    check.function(answer, np.square, cases=CASES)
    text = capsys.readouterr().out
    assert words in text
    assert text.startswith("Passed." if words == "Passed." else "Failed.")
    assert CASES[0].tolist() == [3, 1, 2]


def test_the_wrong_one_of_several_results_is_named(capsys):
    options = {"cases": [[1, 3]], "names": ["mean", "sd"], "advice": {"sd": "Divide by n - 1."}}
    check.function(lambda x: (np.mean(x), 7), [(2, np.sqrt(2))], **options)
    assert (
        "`sd` is 7, but should be 1.41421356.\nGeneral advice: Divide by n - 1."
        in capsys.readouterr().out
    )
    check.function(np.mean, [(2, np.sqrt(2))], **options)
    assert "`return mean, sd`" in capsys.readouterr().out


def test_loops_can_be_forbidden(capsys):
    check.function(lambda x: [v**2 for v in x], np.square, cases=CASES, loops=False)
    assert "without a Python loop" in capsys.readouterr().out
    check.function(lambda x: x**2, np.square, cases=CASES, loops=False)
    assert capsys.readouterr().out.startswith("Passed.")


def outer(x):
    return np.outer(x, x + 1)


def with_entry(matrix, place, value):
    matrix[place] = value
    return matrix


@pytest.mark.parametrize(
    ("answer", "right", "cause"),
    [
        (lambda x: x.max() + 1, np.max, "Off by one: every value is 1 too large"),
        (lambda x: np.cumsum(x)[1:], np.cumsum, "the first entry is missing"),
        (lambda x: x.max() - 2.5, np.max, "off by -2.5"),
        (lambda x: 7 * x.max(), np.max, "7 times the right one"),
        (np.var, np.std, "as a variance is of a standard deviation"),
        (np.var, lambda x: x.var(ddof=1), "n where it should be n - 1"),
        (np.sum, np.mean, "a sum stands for a mean"),
        (lambda x: outer(x).T, outer, "transposed"),
        (lambda x: with_entry(outer(x), (1, 0), 9), outer, "Only entry [1, 0] is wrong"),
        (lambda x: np.log(np.exp(800 * x).sum()), lambda x: 800 * x.max(), "overflows"),
        (np.min, np.max, None),
    ],
)
def test_general_causes(capsys, answer, right, cause):
    check.function(answer, right, cases=CASES, advice="Hm?")
    symptom, last = capsys.readouterr().out.splitlines()
    assert symptom.startswith("Failed.")
    assert last.startswith("Likely cause:" if cause else "General advice: Hm?")
    assert (cause or "") in last


@pytest.mark.parametrize("checker", [check.function, check.iterates])
@pytest.mark.parametrize("name", ["tol", "tolerance"])
def test_both_spellings_set_the_tolerance(capsys, checker, name):
    for allowed, word in [(0.02, "Passed."), (0.005, "Failed.")]:
        checker(lambda x: [x, 2.02], [[1, 2]], cases=[1], **{name: allowed})
        assert capsys.readouterr().out.startswith(word)


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (lambda i: [[9, 2, 3, 5], [1, 2, 4, 7]][i], [[1, 2, 3, 5], [1, 2, 4, 6]]),  # Two entries.
        (lambda i: [2, 0, 1], [[0, 2, 1], [1, 0, 2]]),  # Any permutation has the right values.
        (lambda i: np.inf, [0.25, np.inf]),  # Infinity is an answer here, not an overflow.
    ],
)
def test_a_pattern_that_may_be_chance_is_not_a_cause(capsys, answer, expected):
    check.function(answer, expected, cases=[0, 1], advice="Hm?")
    assert capsys.readouterr().out.endswith("\nGeneral advice: Hm?\n")


def test_one_number_is_no_evidence_of_a_constant_factor(capsys):
    check.function(lambda x: 3.7, [2.5], cases=[1])
    assert "Likely cause" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("body", "loops"),
    [
        ("with np.errstate(all='ignore'):\n  y = x * x\n y = y + 0\n return +y + 0 * y", False),
        ("try:\n  y = x * x\n except ValueError:\n  y = x\n y = y + 0\n return +y + 0 * y", False),
        ("try:\n  y = x * x\n finally:\n  z = 0\n return y if z == 0 or x is None else x", False),
        ("with np.errstate(all='ignore'):\n  for _ in 'a':\n   y = x * x\n return y", True),
        ("y = None\n while y is None:\n  y = x * x\n return y", True),
        ("try:\n  1 / 0\n except ZeroDivisionError:\n  return [v * v for v in x]", True),
        ("return list(v * v for v in x)", True),
    ],
)
def test_only_a_loop_counts_as_a_loop(capsys, body, loops):
    names = {"np": np}
    exec(f"def f(x):\n {body}", names)
    check.function(names["f"], np.square, cases=CASES, loops=False)
    assert capsys.readouterr().out.startswith("Failed." if loops else "Passed.")


@pytest.mark.parametrize(("error", "word"), [(0.019, "Passed."), (-0.021, "within 0.02 of")])
def test_an_absolute_error_may_be_allowed(error, word, capsys):
    check.function(lambda x: np.add(x, error), lambda x: x, cases=[[0.01, 500]], within=0.02)
    assert word in capsys.readouterr().out
