"""The classical bounds, for comparison."""

from __future__ import annotations

import math

from discrete.coding.bounds.delsarte import logarithm
from discrete.coding.enumerators.alphabets import is_prime_power
from discrete.coding.limits import MAX_SPACE_BITS
from discrete.coding.schemes.base import Scheme
from discrete.coding.schemes.classical import HammingScheme, JohnsonScheme
from operators.core.inputs import as_integer
from operators.limits import require_size

NAMES = ("singleton", "hamming", "plotkin", "griesmer", "johnson", "gilbert_varshamov")


def _volume(n: int, radius: int, q: int) -> int:
    """Return ``Σ C(n, i) (q - 1)^i`` over ``i <= radius``."""
    total, term = 0, 1
    for i in range(min(radius, n) + 1):
        total, term = total + term, term * (n - i) * (q - 1) // (i + 1)
    return total


def _constant_weight(n: int, d: int, w: int, q: int = 2) -> int:
    """Johnson's bound ``A(n, d, w) <= ⌊n (q - 1) / w · A(n - 1, d, w - 1)⌋``, down to 2w <= d."""
    bound = 1
    for weight in range((d + 1) // 2, w + 1):
        symbols = 1 if 2 * weight == d else q - 1  # at d = 2w the supports are disjoint
        bound = (n - w + weight) * symbols * bound // weight
    return bound


def _plotkin(n: int, d: int, q: int) -> int:
    """Shorten to a length m with ``d > (1 - 1/q) m``, where the mean distance bounds the size."""
    if q == 2:
        n, d = n + d % 2, d + d % 2
        m = min(n, 2 * d - 1)
        return 2 ** (n - m) * 2 * (d // (2 * d - m))
    longest = min(n, (q * d - 1) // (q - 1))
    lengths = range(max(longest - 1, 0), longest + 1)
    return min(q ** (n - m) * (q * d // (q * d - (q - 1) * m)) for m in lengths)


def _griesmer(n: int, d: int, q: int) -> int:
    """Return ``q^k`` for the greatest k with ``Σ_(i<k) ⌈d / q^i⌉ <= n``."""
    k = 0
    while d <= n:
        k, n, d = k + 1, n - d, -(-d // q)
    return q**k


def _johnson(n: int, d: int, q: int) -> int:
    """Pack spheres of radius t, and count the words at distance t + 1 from the code as well."""
    if q == 2 and d % 2 == 0:
        n, d = n - 1, d - 1
    t = (d - 1) // 2
    outside = math.comb(n, t + 1) * (q - 1) ** (t + 1)
    if d % 2:
        outside = max(outside - math.comb(d, t) * _constant_weight(n, d, d, q), 0)
    shared = _constant_weight(n, d, t + 1, q)
    return q**n * shared // (_volume(n, t, q) * shared + outside)


def _hamming_space(n: int, d: int, q: int) -> tuple[int | None, ...]:
    is_field = is_prime_power(q)
    if d > n:
        return 1, 1, 1, 1 if is_field else None, 1, 1
    greedy = -(-(q**n) // _volume(n, d - 1, q))
    if is_field and d > 1:
        greedy = max(greedy, q ** (n - 1 - logarithm(_volume(n - 1, d - 2, q), q)))
    packing = q**n // _volume(n, (d - 1) // 2, q)
    linear = _griesmer(n, d, q) if is_field else None
    return q ** (n - d + 1), packing, _plotkin(n, d, q), linear, _johnson(n, d, q), greedy


def _johnson_space(n: int, d: int, w: int) -> tuple[int | None, ...]:
    w, half = min(w, n - w), (d + 1) // 2
    if half > w:
        return 1, 1, 1, None, 1, 1
    points, shells = math.comb(n, w), [1]
    for i in range(half - 1):
        shells.append(shells[i] * (w - i) * (n - w - i) // (i + 1) ** 2)
    excess = w * w - w * n + half * n
    plotkin = half * n // excess if excess > 0 else None
    packing, greedy = points // sum(shells[: (half + 1) // 2]), -(-points // sum(shells))
    singleton = math.comb(n - half + 1, w - half + 1)
    return singleton, packing, plotkin, None, _constant_weight(n, 2 * half, w), greedy


def classical_bounds(scheme: Scheme, d: int) -> dict[str, int | None]:
    """Return the classical bounds on the number of words, in a Hamming or Johnson scheme.

    ``singleton``, ``hamming``, ``plotkin`` and ``johnson`` are upper bounds, and ``griesmer`` is
    one for linear codes. ``gilbert_varshamov`` is a lower bound. One that does not apply is None.

    >>> classical_bounds(HammingScheme(13, 2), 5)  # doctest: +NORMALIZE_WHITESPACE
    {'singleton': 512, 'hamming': 89, 'plotkin': 96, 'griesmer': 64, 'johnson': 77,
     'gilbert_varshamov': 16}
    """
    if not isinstance(scheme, HammingScheme | JohnsonScheme):
        raise TypeError(f"scheme must be a HammingScheme or a JohnsonScheme, got {scheme!r}")
    d = as_integer("d", d, 1)
    require_size(
        scheme.classes_and_bits()[1],
        MAX_SPACE_BITS,
        "bits of the number of words",
        "take a shorter length",
    )
    if isinstance(scheme, HammingScheme):
        return dict(zip(NAMES, _hamming_space(scheme.n, d, scheme.q), strict=True))
    return dict(zip(NAMES, _johnson_space(scheme.n, d, scheme.w), strict=True))
