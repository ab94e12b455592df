"""Public objects, each with a question that it must still answer after it is loaded.

Run with a release on the path, this stores them: ``python tests/stored/objects.py FOLDER``.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import sympy

import discrete as D
import operators as O
import probability as P
from discrete import coding as C
from discrete import continuous as K

TIMES, COUNTS = range(8), [20, 23, 21, 26, 30, 28, 35, 33]
PAIRS = [[10, 2], [8, 4], [9, 3], [6, 6], [7, 5], [4, 8], [5, 7], [6, 6]]


def values(family):
    nu = family.indices(2)[-1]
    return [*np.ravel(family(nu, 0 * nu)), *np.ravel(family.norm_squared(nu))]


def law(chain):
    return chain.mean(chain.lattice.truncate(3).points[-1], 1)


def forecast(fit):
    limits = np.hstack([np.ravel(pair) for pair in fit.confidence_intervals().values()])
    return [fit.log_likelihood, *limits, *fit.forecast([9]).mean.ravel(), fit.aic]


def objects():
    """Yield a name, an object, and a function from it to numbers or to text."""
    for kind in (*D.families.FAMILIES.values(), *K.families.FAMILIES.values()):
        yield kind.__name__, kind(*kind._examples[0]), values
    hahn, square = D.Hahn("1/2", 1, 6), D.MultiKrawtchouk([0.2, 0.3], 4)
    made = [
        D.Product(hahn, D.Charlier(2)),
        D.FromWeights([0, 1, 3, 4], [1, 2, 2, 1]),
        D.Symmetrised(hahn, 2),
    ]
    yield from ((type(family).__name__, family, values) for family in made)
    shift = O.DifferenceOperator.parse("a*Δ - x*∇")
    shown = {
        "symbolic family": D.Meixner("beta", sympy.sqrt(2) / 2),
        "operator": shift,
        "nudged operator": D.DualHahn(0, 0, 3).operator,
        "differential operator": K.Hermite().operator,
        "lattices": (O.Box([1]) * O.Orthant(1), O.Box([3, 3]).truncate(2), O.PointSet([1, 5])),
        "more lattices": (O.Simplex(2, 3), O.Staircase(2, 3), O.Polyhedron([2, 2, 2], 3)),
        "verdict": O.check_eigenfunction(shift, "x^2"),
        "spectrum": shift.spectrum(1),
        "identification": D.identify(shift),
        "relations": D.Relations(hahn),
        "report": D.verify(hahn),
        "expansion": square.expand("x1*x2", 2, exact=True),
        "limit": K.limit(D.Hahn, K.Jacobi(1, 2)),
        "schemes": (C.JohnsonScheme(8, 3), C.LeeScheme(3, 4), C.HammingScheme(3, 2)),
        "enumerator": C.macwilliams([1, 0, 0, 7, 7, 0, 0, 1], 2),
        "diffusion": P.Moran([1, 2], 10).diffusion_limit(),
        "bounds": P.Bounds(0.25, 0.5, "moments"),
        "error": O.ParseError("no formula", "x +", 3),
    }
    yield from ((name, value, str) for name, value in shown.items())
    yield "rule", hahn.gauss_rule(3), lambda rule: rule.integrate(np.cos)
    yield "three terms", square.three_term(1), lambda found: found.A.ravel()
    bound = C.delsarte_bound(C.HammingScheme(12, 2), 4)
    yield "bound", bound, lambda found: f"{found.bound} {C.check_certificate(found.certificate)}"
    chains = [
        P.Moran([1, 2, 3], 5),
        P.Ehrenfest([0.3], 5, rate=2),
        P.BernoulliLaplace([4, 4], 3),
        P.ParticlesOnGraph("a-b:2,b>c", 4),
        P.ImmigrationDeath([1, 2], [3, 4]),
        P.LinearBirthDeath(0.5, 1, 2),
        P.MultitypeBirthDeath([1, 1], [4, 4], 2),
        P.BirthDeath("2*x", "x + x^2/10"),
        P.Chain(shift.subs(a=2), O.Box([5]), boundary="drop"),
        P.Chain.from_family(hahn),
        P.Moran([1, 2], 5).step_chain(),
    ]
    yield from ((f"chain {k}", chain, law) for k, chain in enumerate(chains))
    yield "law", chains[0].distribution((5, 0), 0.2), lambda found: found.marginal(2).probabilities
    yield "path", chains[5].sample_path(3, 1, seed=1), lambda path: path.times
    yield "ensemble", chains[0].ensemble((5, 0), [1], 9, seed=1), lambda found: found.mean.ravel()
    fits = [
        P.fit(P.LinearBirthDeath, TIMES, COUNTS, {"immigration": 0}),
        P.fit(P.ImmigrationDeath, TIMES, COUNTS, {"service": 0.2}),
        P.fit(P.Ehrenfest, TIMES, PAIRS),
        P.fit(P.Moran, TIMES, PAIRS, {"alpha": [1, 1]}),
        P.fit(P.MultitypeBirthDeath, TIMES, PAIRS, {"s": 2, "birth": 0.1}),
        P.fit(P.BirthDeath("b*x", "x/2"), TIMES, COUNTS),
    ]
    yield from ((f"fit {k}", fit, forecast) for k, fit in enumerate(fits))
    yield "forecast", fits[0].forecast([9]), lambda found: found.upper.ravel()


if __name__ == "__main__":
    stored = {name: (pickle.dumps(value), ask(value)) for name, value, ask in objects()}
    answers = {
        k: (data, a if isinstance(a, str) else np.ravel(a).tolist())
        for k, (data, a) in stored.items()
    }
    Path(sys.argv[1], "objects.pickle").write_bytes(pickle.dumps(answers))
