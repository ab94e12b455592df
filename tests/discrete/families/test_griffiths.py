"""Griffiths' families against their generating functions, their chains and exact values."""

import itertools
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.sparse
import sympy

from discrete import GriffithsKrawtchouk, GriffithsMeixner, Krawtchouk, verify
from discrete.family.griffiths import rotation
from operators import DifferenceOperator, TooLargeError, variables

P, U = ["1/4", "1/4"], [[1, -3, 1], [-2, 0, 1]]
C, V = ["1/10", "1/20"], [[5, 10], [18, -16]]


def random_generator(size, seed=0):
    """Reversible only to rounding."""
    rng = np.random.default_rng(seed)
    flow = rng.uniform(0.1, 1, (size, size))
    rates = (flow + flow.T) / rng.uniform(0.5, 2, (size, 1))
    np.fill_diagonal(rates, 0)
    return rates - np.diag(rates.sum(axis=1))


def ladder(size, up, down):
    return np.diag([up] * (size - 1), 1) + np.diag([down] * (size - 1), -1)


def particles(rates, N):
    d = len(rates) - 1
    x, terms = [*variables(d), N - sum(variables(d))], {(0,) * d: 0}
    for i, k in itertools.permutations(range(d + 1), 2):
        terms[tuple((a == k) - (a == i) for a in range(d))] = x[i] * sympy.Rational(
            float(rates[i][k])
        )
        terms[(0,) * d] -= x[i] * sympy.Rational(float(rates[i][k]))
    return DifferenceOperator(terms)


def test_krawtchouk_values_are_the_coefficients():
    family, z = GriffithsKrawtchouk(P, U, 4), sympy.symbols("z1 z2")
    for x in family.support:
        counts = (*x, 4 - sum(x))
        factors = ((1 + U[0][i] * z[0] + U[1][i] * z[1]) ** counts[i] for i in range(3))
        expanded = sympy.Poly(sympy.prod(factors), *z)
        for nu in family.support:
            assert family(nu, x, exact=True) == expanded.coeff_monomial(nu)
            assert family(nu, counts) == float(expanded.coeff_monomial(nu))


def test_meixner_values_are_the_coefficients():
    family, (a, b) = GriffithsMeixner("3/2", C, V), sympy.symbols("a b")
    for x in [(0, 0), (2, 1), (sympy.Rational(1, 3), -2)]:
        function = (1 - a - b) ** (-sympy.Rational(3, 2) - sum(x))
        function *= sympy.prod((1 - V[0][i] * a - V[1][i] * b) ** x[i] for i in range(2))
        for i, k in [(1, 0), (0, 2), (2, 1)]:
            derivative = function.diff(a, i, b, k).subs({a: 0, b: 0})
            assert family((i, k), x, exact=True) == derivative / sympy.factorial(
                i
            ) / sympy.factorial(k)


def test_one_variable_is_krawtchouk_at_high_degree():
    family, n, x = GriffithsKrawtchouk(["3/10"], [["-7/3", 1]], 400), [20, 150, 399], [[7], [120]]
    ways = np.array([float(sympy.binomial(400, k)) for k in n])
    np.testing.assert_allclose(family(n, x), ways * Krawtchouk("3/10", 400)(n, x), rtol=1e-12)


@pytest.mark.parametrize(
    "family",
    [GriffithsKrawtchouk(P, U, 34), GriffithsKrawtchouk.from_generator(random_generator(3), 34)],
    ids=["rational", "from floats"],
)
def test_floats_keep_their_digits_where_the_sum_cancels(family):
    nu, x = family.indices()[::13, None], family.support.points[::29]
    expected = family(nu, x, exact=True).astype(float)
    np.testing.assert_allclose(family(nu, x), expected, rtol=1e-13, atol=0)


@pytest.mark.parametrize(
    "family",
    [
        GriffithsKrawtchouk(P, U, 5),
        GriffithsKrawtchouk.from_generator(random_generator(4), 3),
        GriffithsMeixner("3/2", C, V),
        GriffithsMeixner.from_rates([1, 2], [7, 9], 2),
    ],
)
def test_duality(family):
    grid, zero = family.indices(3), [0] * family.dim
    ours = family(grid[:, None], grid, True) / family(grid, zero, True)[:, None]
    theirs = family.dual(grid[:, None], grid, True) / family.dual(grid, zero, True)[:, None]
    assert (ours == theirs.T).all()
    assert verify(family.dual, 2)
    assert family.dual.dual.weight(grid, True).tolist() == family.weight(grid, True).tolist()


def test_a_row_that_ends_in_zero_has_no_dual():
    with pytest.raises(ValueError, match="row 0 of u ends in 0"):
        _ = GriffithsKrawtchouk(["1/3", "1/3"], [[1, -1, 0], [1, 1, -2]], 2).dual


@pytest.mark.parametrize(
    ("rates", "N"),
    [
        (random_generator(2), 6),
        (random_generator(4), 4),
        (random_generator(15), 2),
        (ladder(5, 1, 1) + np.eye(5, k=4) + np.eye(5, k=-4), 3),  # double irrational eigenvalues
        (ladder(4, 1, 1), 3),  # one rational among irrational ones
        (ladder(14, 1, 1) + np.eye(14, k=13) + np.eye(14, k=-13), 1),
        (np.ones((4, 4)) - np.eye(4), 3),
    ],
    ids=lambda value: str(np.size(value)),
)
def test_from_generator_diagonalises_the_particles(rates, N):
    family = GriffithsKrawtchouk.from_generator(rates, N)
    decay, x = family.decay_rates(rates), family.support.points
    assert (np.diff(decay) > -1e-14).all()
    generator = particles(rates, N).matrix(family.support).toarray()
    root, basis = np.sqrt(family.weight(x).ravel()), family.basis_matrix()
    found = basis @ (root[:, None] * generator / root) @ basis.T
    np.testing.assert_allclose(found, np.diag(-family.indices() @ decay), atol=1e-12)
    values = family.orthonormal(family.indices()[-3:, None], x).reshape(-1, len(x))
    np.testing.assert_allclose(basis[-3:], values * root, atol=1e-14)


def test_rational_eigenvalues_give_exact_rows():
    rates = ladder(4, 1, 1)
    family = GriffithsKrawtchouk.from_generator(scipy.sparse.csr_array(rates), 2)
    assert family.u[1] == (1, -1, -1, 1)
    assert family.decay_rates(rates, exact=True)[1] == 2
    assert verify(family)


def test_rare_states_keep_their_digits():
    """The last state has the probability 1e-44, and the eigenvalues are known."""
    rates = ladder(12, 1, 10_000)
    family = GriffithsKrawtchouk.from_generator(rates, 1)
    decay = 10_001 - 200 * np.cos(np.arange(1, 12) * np.pi / 12)
    np.testing.assert_allclose(family.decay_rates(rates), decay, rtol=1e-15)
    u = family(np.eye(11, dtype=int)[:, None], np.eye(12, dtype=int))
    generator = rates - np.diag(rates.sum(axis=1))
    residual = u @ generator.T + decay[:, None] * u
    assert (np.abs(residual) <= 1e-13 * (np.abs(u) @ np.abs(generator).T)).all()


def test_slow_modes_keep_their_digits():
    rates = np.diag([1, 1e-20, 2, 3e-20, 1], 1)
    rates = rates + rates.T
    with mpmath.workdps(60):
        matrix = -mpmath.matrix([[mpmath.mpf(str(v)) for v in row] for row in rates.tolist()])
        matrix -= mpmath.diag([mpmath.fsum(matrix[i, :]) for i in range(6)])
        expected = [float(v) for v in mpmath.eigsy(matrix, eigvals_only=True)][1:]
    found = GriffithsKrawtchouk.from_generator(rates, 2).decay_rates(rates)
    np.testing.assert_allclose(found, expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("birth", "death"),
    [
        ([1, 2], [7, 9]),
        ([1, 1], [6, 6]),
        ([0.1, 0.2, 0.3], [3, 3, 5]),
        ([1, 1], [3, 3 + 1e-13]),
        ([1, "1.999999999999"], [2, 4]),
    ],
)
def test_from_rates_diagonalises_the_chain(birth, death):
    family = GriffithsMeixner.from_rates(birth, death, "3/2")
    decay, units = family.decay_rates(birth, death), np.eye(family.dim, dtype=int)
    birth, death = ([float(Fraction(v)) for v in side] for side in (birth, death))
    nu, x = family.indices(2)[:, None], family.support.truncate(3).points
    here = family(nu, x)
    up = [
        birth[i] * (1.5 + x.sum(axis=1)) * (family(nu, x + e) - here) for i, e in enumerate(units)
    ]
    down = [death[i] * x[:, i] * (family(nu, x - e) - here) for i, e in enumerate(units)]
    scale = np.abs(here).max(axis=1, keepdims=True)
    np.testing.assert_allclose(sum(up + down) / scale, -(nu @ decay) * here / scale, atol=1e-12)
    assert verify(family, 1)


def test_from_rates_follows_the_secular_equation():
    family = GriffithsMeixner.from_rates([1, 2], [7, 9], 2)
    decay = np.sort(np.roots([1, -13, 40]))
    np.testing.assert_allclose(family.decay_rates([1, 2], [7, 9]), decay)
    np.testing.assert_allclose(np.array(family.u, dtype=float), [7, 9] / ([7, 9] - decay[:, None]))


def test_irrational_and_symbolic_rows():
    root = sympy.sqrt(2)
    u = [[1, root - 1, 1 - root, -1], [1, -1, -1, 1], [1 - root, 1, -1, root - 1]]
    family = GriffithsKrawtchouk(["1/4"] * 4, u, 2)
    assert sympy.simplify(family((1, 0, 0), (0, 2, 0), exact=True) - 2 * (root - 1)) == 0
    assert sympy.simplify(family.norm_squared((1, 0, 0), exact=True) - (4 - 2 * root)) == 0
    assert verify(family)
    assert verify(GriffithsKrawtchouk(["p"], [["p - 1", "p"]], "N"), 3)
    assert verify(GriffithsMeixner("s", ["c"], [["1/c"]]), 3)


@pytest.mark.parametrize(
    "family",
    [
        GriffithsKrawtchouk.from_generator(random_generator(4), 9),
        GriffithsKrawtchouk(["1/4", "1/4"], [[0, -2, 1], [-3, 1, 1]], 12),
        GriffithsKrawtchouk(["1/4", "1/4"], [[-3, 1, 1], [0, 2, -1]], 12),
        GriffithsKrawtchouk(["1/4", "1/4"], [[-3, 1 + 2e-15, 1 - 1e-15], [1e-15, 2, -1]], 12),
    ],
)
def test_compiled_rotations_agree_with_exact_values(family, monkeypatch):
    monkeypatch.setattr(rotation, "SMALL_DEGREE", 0)
    monkeypatch.setattr(rotation, "_by_matrices", None)
    nu, x = family.indices(), family.support.points
    expected = family.orthonormal(nu[:, None], x) * np.sqrt(family.weight(x))
    v = np.random.default_rng(0).normal(size=len(x))
    np.testing.assert_allclose(family.transform(v), expected @ v, atol=1e-13)
    np.testing.assert_allclose(family.inverse_transform(v), expected.T @ v, atol=1e-13)


@pytest.mark.parametrize("N", [100, 250])
def test_large_transform(N):
    family = GriffithsKrawtchouk(P, U, N)
    x, k = family.support.points, family.support.index((N // 4, N // 3))
    column = family.transform(np.eye(1, len(x), k)[0])
    nu = family.indices()[:: len(x) // 7]
    expected = family.orthonormal(nu, x[k]) * np.sqrt(family.weight(x[k]))
    np.testing.assert_allclose(column[:: len(x) // 7], expected, atol=1e-14)
    np.testing.assert_allclose(
        family.inverse_transform(column), np.eye(1, len(x), k)[0], atol=1e-14
    )


def test_matrices_are_read_in_every_form(cli):
    family = GriffithsKrawtchouk(P, U, 3)
    for u in ("1,-3,1;-2,0,1", "1, -3, 1; -2, 0, 1;", np.array(U), sympy.Matrix(U)):
        assert GriffithsKrawtchouk("1/4,1/4,1/2", u, 3) == family
    assert GriffithsKrawtchouk(0.5, "1,-1", 3) == GriffithsKrawtchouk([0.5], [1, -1], 3)
    assert GriffithsMeixner(1, 0.5, 2) == GriffithsMeixner(1, "1/2", "2,1")
    assert cli("verify griffiths-krawtchouk --p 1/4,1/4 --u '1,-3,1;-2,0,1' --N 3").status == 0
    run = cli("verify griffiths-meixner --s 1 --c 1/10,1/20 --u '1,2;3,4'")
    assert (run.status, "row 0 is off by" in run.err) == (2, True)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: GriffithsKrawtchouk(P, [[1, -3, 1], [1, 1, -1]], 3), "rows 0 and 1 are off"),
        (lambda: GriffithsKrawtchouk(P, [[1, -3, 1.001], U[1]], 3), "row 0 is off"),
        (lambda: GriffithsKrawtchouk(P, [U[0], [0, 0, 0]], 3), "row 1 of u must not be zero"),
        (lambda: GriffithsKrawtchouk(P, [U[0], [0, 0]], 3), "one length"),
        (lambda: GriffithsKrawtchouk(P, U[0], 3), "2 rows of 3"),
        (lambda: GriffithsKrawtchouk(P, [U[0], [np.nan, 0, 1]], 3), r"u\[1\]\[0\] must be finite"),
        (lambda: GriffithsKrawtchouk(["p"], [[1, -1]], 3), "row 0 is off"),
        (lambda: GriffithsMeixner(1, C, [[5, 10]]), "2 rows of 2"),
        (lambda: GriffithsMeixner(1, C, [[1, 1], [1, 1]]), "row 0 is off"),
        (lambda: GriffithsMeixner.from_rates([1, 2], [2, 4], 1), "less than 1"),
        (lambda: GriffithsMeixner.from_rates([1, 2], [9], 1), "one length"),
        (lambda: GriffithsMeixner.from_rates([0], [9], 1), r"birth\[0\]"),
        (lambda: GriffithsMeixner.from_rates(["b"], [9], 1), "numbers"),
        (lambda: GriffithsKrawtchouk.from_generator([[0]], 1), "square"),
        (lambda: GriffithsKrawtchouk.from_generator([[-1, 1], [1, -2]], 1), "row 1 sums to -1"),
        (lambda: GriffithsKrawtchouk.from_generator([[1, -1], [-1, 1]], 1), "negative"),
        (lambda: GriffithsKrawtchouk.from_generator([[0, 1], [0, 0]], 1), "never back"),
        (lambda: GriffithsKrawtchouk.from_generator(np.zeros((2, 2)), 1), "irreducible"),
        (lambda: GriffithsKrawtchouk.from_generator("0,2,1;1,0,2;2,1,0", 1), "around a cycle"),
        (lambda: GriffithsKrawtchouk(P, U, 3).decay_rates(ladder(3, 1, 1)), "no eigenvector"),
        (lambda: GriffithsKrawtchouk(P, U, 3).decay_rates(ladder(4, 1, 1)), "2 variables"),
    ],
)
def test_bad_parameters(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_huge_sizes_answer_or_refuse():
    family = GriffithsKrawtchouk(P, U, 10**9)
    assert family((1, 0), (5, 7)) == 10**9 - 28
    for n in (5_001, 10**6):
        with pytest.raises(TooLargeError):
            family((n, 0), (5, 7))
    with pytest.raises(TooLargeError):
        GriffithsKrawtchouk.from_generator(ladder(101, 1, 1), 2)


def test_exact_decay_rates_take_irrational_parameters():
    p = sympy.sqrt(2) / 4
    family = GriffithsKrawtchouk([p], [[1 - p, -p]], 3)
    assert family.decay_rates([[p - 1, 1 - p], [p, -p]], exact=True).tolist() == [1]
