"""Every method that applies to a question gives the same answer, and the others say why not."""

import numpy as np
import pytest

from operators import Box, DifferenceOperator, InvalidParameterError, NotApplicableError
from probability import (
    BernoulliLaplace,
    BirthDeath,
    Chain,
    Ehrenfest,
    ImmigrationDeath,
    Moran,
    ParticlesOnGraph,
    fit,
)
from probability.distribution import aligned, with_last

LAWS = [
    "closed form",
    "independent particles",
    "ancestral lines",
    "sparse matrix",
    "windows",
    "fast transform",
]


@pytest.mark.parametrize(
    ("chain", "start", "refused"),
    [
        (Ehrenfest([0.3, 0.3], 12), (4, 4), LAWS[:1]),
        (Moran([1, 2, 3], 12), (2, 4), LAWS[:2]),
        (ParticlesOnGraph("a-b:2,b-c", 9), (3, 3), ["closed form", "ancestral lines"]),
        (ImmigrationDeath(3, 1), 2, [*LAWS[1:4], "fast transform"]),
        (BirthDeath(1, 2, 30), 2, [*LAWS[:3], "fast transform"]),
    ],
    ids=str,
)
def test_named_methods_agree(chain, start, refused):
    best = chain.distribution(start, 0.4)
    for method in LAWS:
        if method in refused:
            with pytest.raises(NotApplicableError, match=f"{method}: "):
                chain.distribution(start, 0.4, method=method)
        else:
            law = chain.distribution(start, 0.4, method=method)
            assert np.abs(np.diff(aligned([best, law])[1], axis=0)).sum() < 1e-10, method


def test_other_questions_take_a_method_too():
    chain = Moran([1, 2], 15)
    for method in ("moment equations", "law"):
        assert chain.covariance(3, 0.1, method=method) == pytest.approx(chain.covariance(3, 0.1))
    for method in ("sparse matrix", "windows"):
        found = chain.transition_probability(3, 9, 0.1, method=method)
        assert found == pytest.approx(chain.transition_probability(3, 9, 0.1), rel=1e-9)
        assert chain.stationary(method=method).probabilities == pytest.approx(
            chain.stationary().probabilities
        )
    with pytest.raises(ValueError, match="method must be one of 'closed form'"):
        chain.mean(3, 1, method="guess")
    with pytest.raises(InvalidParameterError):
        Moran([1, -2], 15)


@pytest.mark.parametrize(
    ("kind", "given", "start"),
    [
        (BernoulliLaplace, {"l": [9, 7, 8], "N": 10}, (9, 1)),
        (ParticlesOnGraph, {"graph": "a-b:2,b>c,c>a:3", "N": 8}, (8, 0)),
        (
            Chain,
            {
                "operator": DifferenceOperator.parse("2*Δ - x*∇"),
                "lattice": Box([9]),
                "boundary": "drop",
            },
            0,
        ),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_the_rate_of_any_model_is_fitted(kind, given, start):
    times = np.arange(60) / 30
    counts = kind(**given, rate=0.7).simulate(start, times, paths=12, seed=3)
    counts = with_last(counts, given.get("N"))
    results = [fit(kind, times, counts, given)]
    results += [fit(kind(**given), times, counts)] if kind is Chain else []
    for result in results:
        assert (
            result.converged
            and abs(result.params["rate"] - 0.7) < 3 * result.standard_errors["rate"] < 0.5
        )


def test_an_operator_with_named_parameters_is_fitted():
    text = "a*(4 - x1)*(E1 - 1) + b*x1*(E1^-1*E2 - 1) + x2*(E2^-1 - 1)"
    given = {"operator": DifferenceOperator.parse(text), "lattice": Box([4, 9]), "boundary": "drop"}
    truth, times = (
        Chain(given["operator"].subs(a=2, b=0.5), Box([4, 9]), 1, "drop"),
        np.arange(50) / 2,
    )
    result = fit(Chain, times, truth.simulate((0, 0), times, paths=10, seed=1), given)
    for name, value in {"a": 2, "b": 0.5}.items():
        assert abs(result.params[name] - value) < 3 * result.standard_errors[name] < value
