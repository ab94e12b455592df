"""Small finite chains against dense matrices that are built here from the table of rates."""

import itertools
import math
import pickle

import networkx
import numpy as np
import pytest
from scipy.linalg import expm

import discrete
import operators
import probability
from discrete import HahnPolyhedron, HahnSimplex, MultiRacah
from operators import Box, DifferenceOperator, NotApplicableError
from probability import (
    BernoulliLaplace,
    BirthDeath,
    Chain,
    Distribution,
    Ehrenfest,
    Moran,
    ParticlesOnGraph,
)


def urn(N, types, rate, bounds=None):
    """Return the states and the generator in which j becomes i at ``rate(x, j, i)``."""
    ranges = [range(bound + 1) for bound in bounds or [N] * types]
    states = [x for x in itertools.product(*ranges) if sum(x) == N]
    Q = np.zeros((len(states), len(states)))
    for x, (j, i) in itertools.product(states, itertools.permutations(range(types), 2)):
        if rate(x, j, i):
            y = tuple(k + (n == i) - (n == j) for n, k in enumerate(x))
            Q[states.index(x), states.index(y)] = rate(x, j, i)
    return np.array(states)[:, :-1], Q - np.diag(Q.sum(axis=1))


def ehrenfest(p, N, rate=1):
    return Ehrenfest(p, N, rate), *urn(N, len(p), lambda x, j, i: rate * x[j] * p[i])


def moran(alpha, N):
    return Moran(alpha, N), *urn(N, len(alpha), lambda x, j, i: x[j] * (x[i] + alpha[i]))


def laplace(l, N):
    return BernoulliLaplace(l, N), *urn(N, len(l), lambda x, j, i: x[j] * (l[i] - x[i]), l)


def particles(graph, N):
    weights = networkx.to_numpy_array(graph)
    return ParticlesOnGraph(graph, N), *urn(N, len(graph), lambda x, j, i: x[j] * weights[j, i])


def logistic():
    x = np.arange(7)
    Q = np.diag(x[:-1] * (1 - x[:-1] / 6), 1) + np.diag(x[1:] * 1.0, -1)
    return BirthDeath("x*(1 - x/6)", "x", 6), x[:, None], Q - np.diag(Q.sum(axis=1))


def tandem():
    states, Q = list(itertools.product(range(3), repeat=2)), np.zeros((9, 9))
    for (a, b), (c, d) in itertools.product(states, repeat=2):
        Q[3 * a + b, 3 * c + d] = {(1, 0): 1, (-1, 1): 2, (0, -1): 3}.get((c - a, d - b), 0)
    D = DifferenceOperator.parse("fwd1 + 2*(E1^-1*E2 - 1) - 3*bwd2")
    return Chain(D, Box([2, 2]), boundary="drop"), np.array(states), Q - np.diag(Q.sum(axis=1))


def racah():
    family = MultiRacah(*MultiRacah._examples[0])
    Q = family.operator.matrix(family.support).toarray()
    return Chain.from_family(family), family.support.points, -np.sign(Q.trace()) * Q


def weighted(kind, *edges):
    graph = kind()
    graph.add_weighted_edges_from(edges)
    return graph


CASES = {
    "ehrenfest": lambda: ehrenfest([0.2, 0.3, 0.5], 5, rate=2),
    "ehrenfest, two types": lambda: ehrenfest([0.3, 0.7], 6),
    "no balls": lambda: ehrenfest([0.3, 0.7], 0),
    "moran": lambda: moran([0.5, 1, 2], 5),
    "moran, a type dies out": lambda: moran([1, 1, 0, 2], 3),
    "moran, fixation": lambda: moran([0, 0, 0], 4),
    "moran, one ball": lambda: moran([0, 0], 1),
    "laplace": lambda: laplace([3, 4, 2], 3),
    "laplace, over half full": lambda: laplace([1, 3, 0, 2], 4),
    "laplace, lopsided": lambda: laplace([1, 9], 5),
    "graph": lambda: particles(weighted(networkx.Graph, (0, 1, 2), (1, 2, 1)), 4),
    "cycle": lambda: particles(weighted(networkx.DiGraph, (0, 1, 2), (1, 2, 1), (2, 0, 3)), 3),
    "sinks": lambda: particles(weighted(networkx.DiGraph, (0, 1, 2), (0, 2, 1)), 3),
    "logistic": logistic,
    "tandem": tandem,
    "racah": racah,
    "polyhedron": lambda: (
        Chain.from_family(HahnPolyhedron([3, 4, 2], 5)),
        *laplace([3, 4, 2], 5)[1:],
    ),
}


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]()


def close(found, expected, rtol=1e-9):
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=1e-12)


def limit_matrix(Q):
    limit = expm(Q * 40 / min(-nonzero_eigenvalues(Q).real, default=1))
    return np.where(limit > 1e-13, limit, 0) / limit.sum(axis=1, keepdims=True)


def nonzero_eigenvalues(Q):
    values = np.linalg.eigvals(Q)
    return values[np.abs(values) > 1e-9]


def check_laws(chain, states, times, matrices, limit):
    m = len(states)
    spread = np.random.default_rng(1).dirichlet(np.ones(m))
    starts = [(states[k], np.eye(m)[k]) for k in {m // 2, m - 1}]
    for start, first in [*starts, (Distribution(states, spread), spread)]:
        laws, pi = first @ matrices, first @ limit
        close(chain.distribution(start, times).probabilities, laws)
        close(chain.stationary(start).probabilities, pi)
        close(chain.mean(start, times), laws @ states)
        covariances = [np.cov(states.T, aweights=p.clip(0), ddof=0) for p in laws]
        close(chain.covariance(start, times).ravel(), np.ravel(covariances))
        close(chain.expectation("x1^3 - 2", start, times), laws @ (states[:, 0] ** 3 - 2))
        close(chain.distance(start, times), np.abs(laws - pi).sum(axis=1) / 2)
        chi2 = ((laws - pi)[:, pi > 0] ** 2 / pi[pi > 0]).sum(axis=1)
        chi2[(laws[:, pi == 0] > 1e-100).any(axis=1)] = math.inf
        close(chain.distance(start, times, "chi2"), chi2)
    at = np.array(times)[:, None, None]
    close(chain.transition_probability(states[:, None], states[None], at), matrices)


def test_continuous_time(case):
    (chain, states, Q), times = case, [0, 0.003, 0.4]
    assert np.array_equal(chain.states, states)
    close(chain.generator().toarray(), Q)
    close(networkx.to_numpy_array(chain.graph()), Q - np.diag(Q.diagonal()))
    close(chain.spectral_gap, min(-nonzero_eigenvalues(Q).real, default=math.inf), 1e-7)
    check_laws(chain, states, times, np.array([expm(Q * t) for t in times]), limit_matrix(Q))


@pytest.mark.parametrize("rate", [None, 200])
def test_steps(case, rate):
    (chain, states, Q), times = case, [0, 1, 9]
    steps, rate = chain.step_chain(rate), rate or -Q.min() or 1
    P = (np.eye(len(Q)) + Q / rate).round(15)
    close(steps.transition_matrix().toarray(), P)
    close(steps.spectral_gap, min(1 - abs(1 + nonzero_eigenvalues(Q) / rate), default=1), 1e-7)
    powers = np.array([np.linalg.matrix_power(P, t) for t in times])
    check_laws(steps, states, times, powers, limit_matrix(Q))


def test_the_mixing_time_is_where_the_distance_crosses(case):
    chain, states, Q = case
    if (t := chain.mixing_time(states[len(states) // 2], 0.05)) > 0:
        close(np.abs(expm(Q * t) - limit_matrix(Q))[len(states) // 2].sum() / 2, 0.05)
    else:
        assert limit_matrix(Q)[len(states) // 2, len(states) // 2] >= 0.95


def test_hitting(case):
    chain, states, Q = case
    goal = np.isin(np.arange(len(Q)), [0, len(Q) // 3])
    ends = limit_matrix(Q * ~goal[:, None])[-2 % len(Q), goal]
    start, target = states[-2 % len(Q)], states[goal]
    close(chain.absorption_probabilities(start, target).probabilities, ends)
    close(chain.hitting_probability(start, target), ends.sum())
    if ends.sum() < 1 - 1e-9:
        assert chain.mean_hitting_time(start, target) == math.inf
        return
    times = np.zeros(len(Q))
    times[~goal] = np.linalg.lstsq(-Q[~goal][:, ~goal], np.ones((~goal).sum()))[0]
    close(chain.mean_hitting_time(start, target), times[-2 % len(Q)])
    close(chain.step_chain(200).mean_hitting_time(start, target), 200 * times[-2 % len(Q)])


def test_a_chain_is_a_value(case):
    names = {**vars(operators), **vars(discrete), **vars(probability)}
    for chain in (case[0], case[0].step_chain()):
        assert chain.spectral_gap >= 0
        assert pickle.loads(pickle.dumps(chain)) == chain == eval(repr(chain), names)
        assert len({chain, eval(repr(chain), names)}) == 1
        with pytest.raises(AttributeError):
            chain.dim = 3


@pytest.mark.parametrize("name", ["ehrenfest", "moran", "laplace", "graph", "racah"])
def test_the_family_diagonalises_the_generator(name):
    chain, _, Q = CASES[name]()
    U, root = chain.family.basis_matrix(), chain.stationary().probabilities ** 0.5
    decays = chain.model.modes().decays(chain.family.indices())
    np.testing.assert_allclose(U @ (root[:, None] * Q / root) @ U.T, -np.diag(decays), atol=1e-9)


@pytest.mark.parametrize("rate", [None, 100])
def test_the_fast_transform_is_used_only_where_it_is_accurate(rate):
    _, states, Q = moran([1, 2, 3], 8)
    chain = Chain.from_family(HahnSimplex([0, 1, 2], 8))
    chain = chain.step_chain(rate) if rate else chain
    law = chain.distribution(states[7], [3.0], method="fast transform")
    exact = np.linalg.matrix_power(np.eye(len(Q)) + Q / rate, 3) if rate else expm(3 * Q)
    assert np.abs(law.probabilities - exact[7]).sum() <= law.error_bound < 1e-11
    full = Ehrenfest([0.3], 200)
    with pytest.raises(NotApplicableError, match="too unlikely"):
        full.distribution(200, 0.5, method="fast transform")


def test_simulated_steps_follow_the_law():
    steps = Moran([0.5, 1, 2], 3).step_chain()
    paths = steps.simulate((3, 0), [5, 0, 2], 20_000, seed=1)
    assert paths.shape == (20_000, 3, 2) and (paths[:, 1] == [3, 0]).all()
    seen = np.bincount(steps.lattice.index(paths[:, 0]), minlength=10) / 20_000
    assert np.abs(seen - steps.distribution((3, 0), 5).probabilities).max() < 0.012


def test_a_periodic_chain_never_mixes():
    steps = Ehrenfest([0.5], 12).step_chain()
    assert steps.spectral_gap == 0 and steps.mixing_time(0) == math.inf
    assert steps.transition_probability(0, 1, 10**9) == 0
    close(steps.transition_probability(0, 6, 10**9), 2 * math.comb(12, 6) / 2**12)
