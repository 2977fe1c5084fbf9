import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from coursework_lib.sampling import LinearCongruential
from tests.sampling.laws import N, assert_law, quick

BIG = st.integers(0, 2**70)
MODULI = st.integers(1, 2**64) | st.builds(
    lambda k, less: 2**k - less, st.integers(1, 64), st.integers(0, 1)
)


@pytest.mark.parametrize(
    ("constants", "states"),
    [
        ((123, 10, 0, 7), [1, 3, 9, 7, 1]),
        ((16807, 2**31 - 1, 0, 7), [117649, 1977326743, 621132276]),
        ((16807, 2**31 - 1, 1023, 7), [118672, 1994521327, 1847697889]),
        ((16807, 2**31 - 1, 1023, 1322914328), [1322914328] * 3),
        ((65539, 2**31, 0, 1), [65539, 393225, 1769499]),
        ((5, 16, 0, 0), [0, 0]),
    ],
)
def test_known_states(constants, states):
    assert LinearCongruential(*constants).integers(len(states)).tolist() == states


def test_state_ten_thousand_of_the_minimal_standard():
    assert LinearCongruential(16807, 2**31 - 1).integers(10_000)[-1] == 1043618065


@quick
@given(BIG, MODULI, BIG, BIG, st.lists(st.integers(0, 40), max_size=4))
@example(2**32 - 2, 2**32 - 1, 2**32 - 2, 2**32 - 3, [33])
@example(2**32, 2**32 + 1, 2**32, 2**32, [33])
@example(2**63 + 5, 2**64 - 59, 2**64 - 60, 2**64 - 61, [33])
@example(6364136223846793005, 2**64, 1442695040888963407, 2**64 - 1, [0, 1, 33])
def test_any_split_of_the_stream_equals_the_plain_recurrence(a, m, c, x, sizes):
    generator = LinearCongruential(a, m, c, x)
    for size in sizes:
        expected = [x := (a * x + c) % m for _ in range(size)]
        assert generator.integers(size).tolist() == expected


def test_numpy_integers_do_not_overflow():
    a, m = 2**62 + 1, 2**63 - 25
    states = LinearCongruential(np.int64(a), np.int64(m), seed=np.int32(3)).integers(9)
    assert states.tolist() == [3 * a**k % m for k in range(1, 10)]


@pytest.mark.parametrize("m", [10, 2**53, 2**54 + 1, 2**63, 2**64 - 59, 2**64])
def test_random_stays_below_one(m):
    top, zero = LinearCongruential(1, m, 1, m - 2).random(2)
    assert 1 - 1 / m - 1e-15 < top < 1
    assert zero == 0


def test_a_good_generator_is_uniform_and_a_counter_is_not():
    good = LinearCongruential(6364136223846793005, 2**64, 1442695040888963407).random(N)
    assert_law(good, stats.uniform(), wrong=LinearCongruential(1, N, 1).random(N))


def test_repr_resumes_the_stream():
    generator = LinearCongruential(21, 10_000, 1, 5)
    generator.random(7)
    assert eval(repr(generator)).integers(3).tolist() == generator.integers(3).tolist()


@pytest.mark.parametrize(
    ("constants", "message"),
    [
        ((3, 0), "modulus is 0"),
        ((3, 2**64 + 1), "at most 2"),
        ((3, 2.0**61), "lost digits"),
        ((3, 10**400), "modulus is"),
        ((2.5, 7), "multiplier is 2.5"),
        ((3, 7, -1), "increment is -1"),
        ((3, 7, 0, None), "seed is None"),
    ],
)
def test_bad_constants(constants, message):
    with pytest.raises(ValueError, match=message):
        LinearCongruential(*constants)
