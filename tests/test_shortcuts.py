"""A pass means that the student did the exercise: the shortcuts fail on the student's copy."""

import re

import pytest

from coursework_lib.classroom.course.exercises import exercises_of_master, role_of
from coursework_lib.classroom.course.variants import choices
from coursework_lib.classroom.files import notebooks_in, read_notebook
from coursework_lib.classroom.run.program import without_hidden
from coursework_lib.teaching.check import _session
from coursework_lib.teaching.check._key import Key
from tests.notebooks import ROOT

CHECKED = {
    exercise.id: (master, exercise)
    for master in map(read_notebook, notebooks_in(ROOT / "solutions"))
    for exercise in exercises_of_master(master)
    if not exercise.written
}
SHORTCUTS = {
    "area-under-h": (
        "def area_under_h(x): return {1: 0.877180225, 0.5: 0.473889783}.get(x, 1.903385598)",
        "The inputs that the cell prints gave no fault",
    ),
    "t-test-by-hand": (
        "def t_test(data, mu): return stats.ttest_1samp(data, mu)",
        "uses `stats.ttest_1samp`",
    ),
    "ridge-with-free-intercept": (
        "def ridge_coef(*args): return regression.ridge(*args).coef",
        "uses `regression.ridge`",
    ),
    "newton-with-halving": (
        "def safe_newton(*a): return optimize.newton(*a[:4], halving=True, max_iter=a[4]).path",
        "uses `optimize.newton`",
    ),
    "bootstrap-bca": (
        "def bca(x, f, picks): return resampling.bootstrap(x, f, len(picks), rng=1).interval()",
        "uses `resampling.bootstrap`",
    ),
    "beta-from-uniforms": (
        "def sample_beta(size, rng): return stats.beta(4, 3).ppf(rng.random(size))",
        "uses `beta.ppf`",
    ),
    "gibbs-bivariate-sweep": (
        """def bivariate_sweep(s1, s2, r, x, rng):
            a, b = rng.normal(size=(2, len(x)))
            return np.column_stack([s1 * a, s2 * (r * a + (1 - r**2) ** 0.5 * b)])""",
        "does not depend on the old one",
    ),
    "many-ways-to-be-rare": (  # The union bound.
        """def alarm_probability(d, a, n, rng):
            z = rng.normal(a, 1, n)
            terms = d * (z > a) * np.exp(a**2 / 2 - a * z)
            return terms.mean(), terms.std(ddof=1) / n**0.5""",
        "but the truth is 0.292",
    ),
}


def keys_in(check):
    return [Key.unpack(text) for text in re.findall('key="(.*)"', check)]


@pytest.mark.parametrize("name", SHORTCUTS)
def test_a_shortcut_fails(name, monkeypatch):
    monkeypatch.setattr("coursework_lib.teaching.plots.use_style", lambda: None)
    (master, exercise), (answer, words), verdicts = CHECKED[name], SHORTCUTS[name], []
    setup = [c.source for c in master.cells if c.cell_type == "code" and not role_of(c)]
    with _session.session(report=verdicts.append):
        exec("\n".join([*setup, answer, without_hidden(exercise.having("check")[0].source)]), {})
    assert verdicts[0].status == "failed"
    assert words in verdicts[0].message


@pytest.mark.parametrize("name", CHECKED)
def test_values_are_checked_on_unseen_inputs_and_are_not_shown(name):
    exercise = CHECKED[name][1]
    source = without_hidden(exercise.having("check")[0].source)
    if re.search(r"check\.(function|iterates)\(", source):
        assert all(key.unseen for key in keys_in(source)), "Add unseen cases."
        if name != "anneal-a-binary-image":  # Its answer is random, and rarely unique.
            assert "fresh=" in exercise.having("check")[0].source, "Add fresh cases, for grading."
        assert choices(exercise) or re.search(r"check\.\w+\(\s+\w+,\s+cases=", source)


@pytest.mark.parametrize("name", CHECKED)
def test_no_mistake_is_taken_for_another(name):
    """If two behave alike, keep one and let its comment name both causes."""
    exercise = CHECKED[name][1]
    keys = keys_in(exercise.having("check")[0].source)
    sentences = [sentence for key in keys for sentence, _ in key.mistakes]
    # A mistake that fails several of a cell's checks is in each of their keys.
    assert len(sentences if len(keys) == 1 else set(sentences)) == len(exercise.having("mistake"))
    for mistake in exercise.having("mistake"):
        cause = mistake.metadata.feedback.partition("Likely cause: ")[2]
        comment = " ".join(mistake.source.replace("\n#", " ").split())
        assert cause not in sentences or cause[1:] in comment
