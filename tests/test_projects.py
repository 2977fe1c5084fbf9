"""The projects' solutions against reference values, which come from quadrature and closed forms."""

import numpy as np
import pytest

from coursework_lib import markov
from coursework_lib.classroom.course.catalog import choose
from coursework_lib.classroom.course.exercises import has_rubric
from coursework_lib.classroom.course.rubric import rubric_in
from tests.notebooks import ROOT

MASTERS = sorted(ROOT.glob("solutions/projects/*.ipynb"))
PILOT = "np.array([213, 162, -2.75, -3, 4.6]), np.array([7, 7, 0.13, 0.18, 0.3])"
SHARED = "np.array([209, 167, -2.83, 4.63]), np.array([6, 6, 0.11, 0.3])"
FIT = "*weibull_fit(years, deaths, design)[:2]"
EXACT = {
    "constant_fit(years, deaths, 1)": [0.07335682, -581.599581],
    "weibull_fit(years, deaths, design)": [-4.017747, 0.989406, 0.429431, 1.348282, -488.903189],
    f"forecast(years, deaths, design, {FIT}, [1, np.log(2), 0], 5)": [0.731345, 0.021497],
    "[leave_one_out(years, deaths, X) for X in (design, design[:, :1])]": [-1.182552, -1.394695],
    "conditional_of_v(conc[drug], rate[drug], 0.06, 10)": [209.9266, 4.026778],
    "[round(best_acceptance(conc[drug], rate[drug], 210, 10), 4)]": [0.0698],
    "on_a_grid(conc, rate, drug)['moments'][:1]": [212.846, 161.980, 0.064801, 0.050323, 10.2332],
    "on_a_grid(conc, rate, drug)['log evidence']": [-95.17897, -94.25578],
    "normal_fit(closes)": [0.04319851, 0.7955587, -2212.633696],
    "t_by_em(returns)": [0.0441454, 0.662606, 6.65273, -2161.498238],
    "two_normals(returns)": [0.0452097, 0.686995, 1.586456, 0.0787118, -2161.454175],
    "[record_probability(3.1, 100, 12)]": [0.009619296],
    "ideal_bootstrap(counts)": [5.080808, 1.019884],
}
SIMULATED = {
    "censored_proportion(1.5, 10, 12, n, rng)": 0.6358927,
    f"probability_larger(conc, rate, drug, {PILOT}, n, rng)": 0.885,
    f"log_evidence(conc, rate, drug, False, {PILOT}, n, rng)": -95.17897,
    f"log_evidence(conc, rate, drug, True, {SHARED}, n, rng)": -94.25578,
    "loss_probability(10, 12, n, rng)": 7.669248e-6,
    "touch_probability(0.04, 0.8, 10, 60, n, rng)": 0.05421399,
    "count_probability(12, 1, 0.4, n, rng)": 0.001160571,
    "tail_probability(25, 1, 0.4, n, rng)": 7.048794e-7,
    "rate_given_count(12, 1, 0.4, n, rng)": 6.650085,
    "bootstrap_error(counts, n // 10, rng)": 1.019884,
}


@pytest.fixture(scope="module")
def call():
    """Evaluates a call among the names of the project that defines its function."""
    projects = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("coursework_lib.teaching.plots.use_style", lambda: None)
        for path in MASTERS:
            entries = choose(ROOT, [str(path)])
            cells = [*entries[0].opening, *(e.exercise.having("answer")[0] for e in entries)]
            projects.append({})
            exec("\n".join(c.source for c in cells if c.cell_type == "code"), projects[-1])

    def evaluate(text):
        function = text.removeprefix("[").removeprefix("round(").partition("(")[0]
        (names,) = (names for names in projects if function in names)
        return eval(text, names | {"n": 100_000, "rng": np.random.default_rng(1)})

    return evaluate


@pytest.mark.parametrize("text", EXACT)
def test_an_exact_milestone(call, text):
    assert np.hstack(call(text)) == pytest.approx(EXACT[text], rel=5e-5)


@pytest.mark.parametrize("text", SIMULATED)
def test_a_simulated_milestone(call, text):
    value, error = call(text)
    assert abs(value - SIMULATED[text]) < 4.5 * error < 0.09 * abs(value)


def test_the_samplers_of_the_enzyme(call):
    draws = call("draw_k(conc[drug], rate[drug], 210, 10, 20_000, rng)")
    assert draws.mean() == pytest.approx(0.06190830, abs=4.5 * 0.004861139 / np.sqrt(20_000))
    assert draws.std() == pytest.approx(0.004861139, rel=0.03)
    found = markov.estimate(call("posterior_chains(conc, rate, drug, rng)"))
    means = [212.846, 161.980, 0.064801, 0.050323, 10.2332]
    assert (abs(found.value - means) < 4.5 * found.standard_error).all()


@pytest.mark.parametrize(
    "text", ["simulated_mle(counts, rng.normal(size=10_000))[:2]", "monte_carlo_em(counts, 5)"]
)
def test_both_fits_of_the_discoveries(call, text):
    assert call(text) == pytest.approx([1.041959, 0.422188], abs=0.02)


@pytest.mark.parametrize("path", MASTERS, ids=lambda path: path.stem)
def test_a_project_is_five_milestones_and_an_open_part_with_a_rubric(path):
    *milestones, last = (entry.exercise for entry in choose(ROOT, [str(path)]))
    assert [(one.points, one.written) for one in milestones] == [(8, False)] * 5
    assert all("unseen=" in one.having("check")[0].source for one in milestones)
    assert has_rubric(last.cells[0])
    assert [row.points for row in rubric_in(last.cells[0].source, 60, last.id)] == [15, 15, 20, 10]
    assert any("image/png" in str(cell.get("outputs")) for cell in last.having("explanation"))
