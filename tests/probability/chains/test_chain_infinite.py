"""Chains on infinite lattices: closed forms against the same rates in growing windows."""

import math

import numpy as np
import pytest
from scipy import special, stats

from discrete import Charlier, Meixner, MultiMeixner
from operators import Box, DifferenceOperator, Orthant
from operators.limits import TooLargeError
from probability import (
    BirthDeath,
    Chain,
    Distribution,
    ImmigrationDeath,
    LinearBirthDeath,
    MultitypeBirthDeath,
    NoStationaryLawError,
)
from probability.distribution import aligned
from probability.windows import search

approx = pytest.approx

TANDEM = Chain(DifferenceOperator.parse("fwd1 + 3*(E1^-1*E2 - 1) - 4*bwd2"), Orthant(2), 1, "drop")

STABLE = [
    (LinearBirthDeath(0.5, 1, 2, rate=3), [9]),
    (LinearBirthDeath(0.5, 1), [4]),
    (ImmigrationDeath([1, 2], [2, 3]), [3, 0]),
    (MultitypeBirthDeath([0.3, 0.2], [4, 5], 2), [2, 3]),
    (MultitypeBirthDeath([0.5], [2], 3), [5]),
]
GROWING = [
    (LinearBirthDeath(2, 1, 1), [3]),
    (LinearBirthDeath(1, 1), [3]),
    (LinearBirthDeath(1, 0), [2]),
    (ImmigrationDeath([1, 2], [0, 1]), [1, 1]),
    (MultitypeBirthDeath([0.5, 0], [0.2, 1], 0), [1, 2]),
]


def agree(a, b):
    table = aligned([a, b])[1].reshape(2, a.probabilities.size // len(a.states), -1)
    assert np.abs(table[0] - table[1]).sum(axis=1).max() <= a.error_bound + b.error_bound <= 1e-10


@pytest.mark.parametrize(("chain", "start"), STABLE + GROWING, ids=str)
def test_formulas_and_windows_agree(chain, start):
    plain, times = Chain(chain.operator, chain.lattice), [0, 1e-9, 0.4]
    law = plain.distribution(start, times)
    agree(chain.distribution(start, times), law)
    x, y = [start], chain.lattice.truncate(9).points
    logs = chain.log_transition_probability(x, y, 0.4)
    assert logs == approx(plain.log_transition_probability(x, y, 0.4), abs=1e-9)
    assert np.exp(logs) == approx(law.probability(y)[-1], abs=1e-12)
    mixed = Distribution([start, [0] * len(start)], [0.25, 0.75])
    law = plain.distribution(mixed, 0.4)
    agree(chain.distribution(mixed, 0.4), law)
    covariance = np.cov(law.states.T, aweights=law.probabilities, ddof=0).ravel()
    for same in (chain, plain):
        assert same.mean(mixed, 0.4) == approx(law.probabilities @ law.states, rel=1e-9)
        assert same.covariance(mixed, 0.4).ravel() == approx(covariance, rel=1e-8, abs=1e-10)


@pytest.mark.filterwarnings("ignore:the (spectral gap|chi-square distance) is an estimate")
@pytest.mark.parametrize(("chain", "start"), STABLE, ids=str)
def test_equilibrium(chain, start):
    plain = Chain(chain.operator, chain.lattice)
    agree(chain.stationary(), plain.stationary())
    agree(chain.stationary(), chain.distribution(start, 1e6))
    assert chain.spectral_gap == approx(plain.spectral_gap, rel=1e-8)
    for metric in ("tv", "chi2"):
        found = chain.distance(start, [0, 0.3], metric)
        assert found == approx(plain.distance(start, [0, 0.3], metric), rel=1e-8)
    if chain.family is not None:
        law = chain.stationary()
        assert law.probabilities == approx(np.ravel(chain.family.weight(law.states)), rel=1e-9)


@pytest.mark.parametrize(("chain", "start"), GROWING, ids=str)
def test_growth_has_no_stationary_law(chain, start):
    assert chain.spectral_gap == 0 and chain.family is None
    for question in (chain.stationary, lambda: chain.mixing_time(start)):
        with pytest.raises(NoStationaryLawError, match="no stationary law"):
            question()


@pytest.mark.parametrize("rates", [(1, 1), (2, 1), ("x + 1", "x + 1"), ("2*x", "x"), (1, 0)])
def test_the_formulas_show_that_there_is_no_stationary_law(rates):
    with pytest.raises(NoStationaryLawError, match="no stationary law"):
        BirthDeath(*rates).stationary()


def test_types_that_never_change_keep_their_start():
    chain = MultitypeBirthDeath([1, 0], [4, 0], 2)
    law = chain.stationary((1, 3))
    assert law.probability([[k, 3] for k in range(5)]) == approx(
        stats.nbinom.pmf(range(5), 5, 0.75)
    )
    for several in (chain, LinearBirthDeath(0, 0), BirthDeath(0, 0)):
        with pytest.raises(NoStationaryLawError, match="several"):
            several.stationary()


def test_one_server():
    queue, x, y, t = BirthDeath(1, 2), 5, np.array([0, 5, 60]), 3.0
    bessel = lambda n: special.iv(n, 2 * math.sqrt(2) * t) * math.exp(-3 * t)  # noqa: E731
    rest = [sum(2 ** (j / 2) * bessel(j) for j in range(x + k + 2, 150)) for k in y]
    exact = 0.5 ** ((y - x) / 2) * (bessel(y - x) + 2**0.5 * bessel(x + y + 1))
    assert queue.transition_probability(x, y, t) == approx(exact + 0.5 ** (y + 1) * rest, 1e-9, 0)
    assert queue.log_transition_probability(x, 1500, 1e6) == approx(-1501 * math.log(2), 1e-12)
    assert queue.spectral_gap == approx((math.sqrt(2) - 1) ** 2, rel=2e-8)
    assert queue.mean_hitting_time(7, 0) == approx(7)
    assert queue.mean(0, 1e6) == approx([1], rel=1e-9)


def test_queues_in_tandem_have_a_product_law():
    for law in (TANDEM.stationary(), TANDEM.distribution((2, 2), 1e6)):
        exact = 0.5 * (1 / 3) ** law.states[:, 0] * 0.25 ** law.states[:, 1]
        assert np.abs(law.probabilities - exact).sum() + 1 - exact.sum() <= law.error_bound < 1e-10


def test_a_far_well_is_found():
    """Up to 100 the law falls by 1e-40, but nearly all of it lies around 1900."""
    chain = BirthDeath("1 + x^2/50", "2*x + x^3/100000")
    law, whole = chain.stationary(), BirthDeath(chain.birth, chain.death, 4000).stationary()
    agree(law, whole)
    assert law.probabilities[1000:].sum() > 0.99


def test_a_heavy_tail_is_within_its_bound():
    law = BirthDeath("x + 1", "x + 5").stationary()
    exact = 0.8 / special.comb(law.states[:, 0] + 5, 5)
    assert np.abs(law.probabilities - exact).sum() + 1 - exact.sum() <= law.error_bound + 1e-15


def test_extinction():
    assert LinearBirthDeath(1.1, 1).hitting_probability(20) == approx(1.1**-20, rel=1e-10)
    assert LinearBirthDeath(1, 1).hitting_probability(20) == approx(1, rel=1e-12)
    assert LinearBirthDeath(1, 2).mean_hitting_time(1) == approx(math.log(2), rel=1e-11)
    assert [LinearBirthDeath(b, 1).mean_hitting_time(3) for b in (1, 2)] == [math.inf] * 2
    assert LinearBirthDeath(2, 1, 1).hitting_probability(3) == 0
    assert LinearBirthDeath(1, 0).mean_hitting_time(1, lambda x: x >= 100) == approx(
        sum(1 / k for k in range(1, 100))
    )
    assert MultitypeBirthDeath([1, 1], [1, 1], 0).hitting_probability((1, 1)) == approx(0.25, 1e-10)
    slow = MultitypeBirthDeath([0.5, 0.5], [2, 2], 0)
    assert slow.mean_hitting_time((0, 1)) == approx(math.log(2), rel=1e-10)


def test_a_target_that_reaches_far_out():
    def ends(x):
        return (x.sum(axis=1) == 0) | (x.sum(axis=1) >= top)

    top = 1000
    for chain in (BirthDeath(1, 1), LinearBirthDeath(1, 1)):
        law = chain.absorption_probabilities(10, ends)
        assert law.probability([0, 1000]) == approx([0.99, 0.01], rel=1e-11)
    assert BirthDeath(1, 1).mean_hitting_time(10, ends) == approx(10 * 990 / 2, rel=1e-11)
    top = 130
    assert MultitypeBirthDeath([1, 1], [1, 1], 0).hitting_probability((1, 1), ends) == approx(1)


def test_states_of_the_wrong_parity_are_never_reached():
    chain = Chain(DifferenceOperator({2: 1, 0: -3, -2: 2}), Orthant(1), boundary="drop")
    assert chain.transition_probability(0, [301, 300], 1e5) == approx([0, 0.5**151], 1e-10, 0)


def test_a_rate_that_is_negative_only_out_of_reach():
    chain = BirthDeath("x*(1 - x/60)", "x/2")
    agree(chain.distribution(8, 5), BirthDeath(chain.birth, chain.death, 60).distribution(8, 5))
    with pytest.raises(ValueError, match="from x = 61 to 62 is negative"):
        BirthDeath("x*(1 - x/60.5)", "x/2").distribution(8, 5)


def test_a_chain_that_explodes():
    chain = BirthDeath("x^2", 0)
    assert chain.transition_probability(1, 2, 1) == approx((math.exp(-1) - math.exp(-4)) / 3)
    with pytest.raises(ValueError, match="infinity in a finite time"):
        chain.distribution(1, 1)


def test_a_huge_finite_lattice_is_seen_through_a_window():
    law = BirthDeath(1, 2, 10**9).distribution(10**8, 5)
    exact = stats.skellam.pmf(law.states[:, 0] - 10**8, 5, 10)
    assert np.abs(law.probabilities - exact).sum() <= law.error_bound < 1e-11


def test_families_on_the_orthant():
    agree(
        Chain.from_family(Charlier(3)).distribution(5, 1), ImmigrationDeath(3, 1).distribution(5, 1)
    )
    assert Chain.from_family(Meixner(2, 0.5)).stationary().probability(0) == approx(0.25)
    with pytest.raises(ValueError, match=r"from x = \(1, 0\) to \(0, 1\) is negative"):
        Chain.from_family(MultiMeixner(2, [0.1, 0.2]))


def test_the_generator_on_a_part():
    Q = LinearBirthDeath(1, 2, 3).generator(Box([2])).toarray()
    assert Q.tolist() == [[-3, 3, 0], [2, -6, 4], [0, 4, -4]]
    assert TANDEM.graph(Box([1, 1])).number_of_edges() == 5


def test_what_leaves_a_window_may_come_round(monkeypatch):
    """Prey pass the window unchecked, and only beyond it do the predators catch up."""
    moves = "x1*(E1 - 1) + x1*x2/50*(E1^-1*E2 - 1) + x2*(E2^-1 - 1)"
    monkeypatch.setitem(search._MOST_SOLVED, 2, 2_000)
    with pytest.raises(TooLargeError, match="not settled"):  # it is about 0.2, and 3e-6 at first
        Chain(DifferenceOperator.parse(moves), Orthant(2)).hitting_probability((5, 5))


def test_a_transition_by_way_of_a_long_cycle():
    """The likely way from (0, 0) to (0, 1) turns at x1 = 20, outside the first window."""
    at_20 = "*".join(f"(x1 - {k})/{k + 1}" for k in range(20))
    turn = f"({at_20} + 1/(10^6 + 10^30*x1)) * (1 - x2) * (E2 - 1)"
    moves = f"(20 - x1)*(1 - x2)*(E1 - 1) + x1*x2*(E1^-1 - 1) + {turn}"
    operator = DifferenceOperator.parse(moves)
    whole = Chain(operator, Box([20, 1])).transition_probability((0, 0), (0, 1), 9)
    wide = Chain(operator, Box([10**6, 1]))
    assert whole > 0.1
    assert wide.transition_probability((0, 0), (0, 1), 9) == approx(whole, rel=1e-9)


def test_extinction_where_only_a_weighted_sum_grows():
    birth, death, q = np.array([3, 3]), np.array([1, 8]), np.zeros(2)
    for _ in range(500):  # each individual dies, or stays beside a child
        q = (death + q * (birth @ q)) / (death + birth.sum())
    assert MultitypeBirthDeath(birth, death, 0).hitting_probability((1, 1)) == approx(q.prod())


def test_overloaded_queues_have_no_stationary_law():
    moves = DifferenceOperator.parse("3*fwd1 + 4*(E1^-1*E2 - 1) - 2*bwd2")
    with pytest.raises(NoStationaryLawError, match="far out"):
        Chain(moves, Orthant(2), boundary="drop").stationary()


@pytest.mark.parametrize("rates", [(0.5, 1, 300), (0, 1, 300), (2, 1, 0), (0, 1, 0), (1, 0, 0)])
def test_a_population_from_a_whole_law(rates):
    chain = LinearBirthDeath(*rates)
    twice, once = (
        chain.distribution(chain.distribution(200, 0.3), 0.4),
        chain.distribution(200, 0.7),
    )
    table = aligned([twice, once])[1]
    assert np.abs(table[0] - table[1]).sum() <= twice.error_bound + once.error_bound < 1e-10


def test_a_billion_at_the_users_rates_is_refused():
    for rates in [("x", "x"), ("x + 1", "2*x", 10**9)]:
        with pytest.raises(TooLargeError):
            BirthDeath(*rates).distribution(10**9, 1)
    with pytest.raises(TooLargeError, match="below the start"):
        ImmigrationDeath(10**9, 1).hitting_probability(10**9, [10**9 + 5])


def test_transitions_of_a_type_that_never_dies():
    chain = MultitypeBirthDeath([1, 1], [0, 2], 1)
    stays = chain.log_transition_probability((3, 0), [(2, 0), (3, 0)], 1e-9)
    assert stays == pytest.approx([-math.inf, -8e-9], rel=1e-5)
    births = MultitypeBirthDeath([1, 2], 0, 1).transition_probability((1, 1), [(0, 3), (2, 1)], 0.5)
    assert births == pytest.approx([0, stats.nbinom.pmf(1, 3, math.exp(-1.5)) / 3], rel=1e-12)
