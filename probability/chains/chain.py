"""A Markov chain in continuous time: an operator with nonnegative rates on a lattice."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import cached_property
from itertools import islice
from typing import Any, ClassVar

import numpy as np
from flint import fmpq
from scipy import sparse

from discrete.base import parameters
from discrete.base.family import Family
from operators import DifferenceOperator, Lattice
from operators.algebra import Key
from operators.arithmetic.inputs import Parameter, to_float
from operators.arithmetic.rational import Exact
from operators.difference import jumps
from operators.limits import InvalidParameterError
from probability import diffusion, simulation
from probability.chains.arguments import positive
from probability.chains.process import Process
from probability.chains.steps import StepChain
from probability.engines.jumps import Jumps
from probability.engines.numerical import Engine
from probability.engines.spectral import Modes, Spectral


class Chain(Process):
    """The chain that jumps from x to x + s at ``rate`` times the coefficient of the shift s.

    The coefficients of ``operator`` must sum to 0. A jump that would leave ``lattice`` is an
    error, or with ``boundary="drop"`` does not happen. The chain need not be reversible.

    >>> from operators import Box, DifferenceOperator
    >>> queue = Chain(DifferenceOperator.parse("Δ - 2*∇"), Box([2]), boundary="drop")
    >>> (7 * queue.stationary().probabilities).round(12)
    array([4., 2., 1.])
    """

    boundary: str = "error"
    rate: Any
    _exact: dict[str, Any]
    _given: DifferenceOperator
    _model: ClassVar[str] = ""

    def __init__(
        self,
        operator: DifferenceOperator,
        lattice: Lattice,
        rate: Parameter = 1,
        boundary: str = "error",
    ) -> None:
        if not isinstance(operator, DifferenceOperator):
            raise TypeError(f"operator must be a DifferenceOperator, got {operator!r}")
        if not isinstance(lattice, Lattice):
            raise TypeError(f"lattice must be a Lattice such as Simplex(2, 5), got {lattice!r}")
        if boundary not in ("error", "drop"):
            raise ValueError(f"boundary must be 'error' or 'drop', got {boundary!r}")
        if lattice.dim < operator.dim or not lattice:
            raise ValueError(f"lattice must hold points in {operator.dim} variables, got {lattice}")
        if (total := operator(1)) != 0:
            raise ValueError(f"the coefficients of a generator must sum to 0, got {total}")
        self._store(lattice, rate)
        self._set(_given=operator.embed(lattice.dim), boundary=boundary)
        points = self._formulas.probe()
        self._formulas.moves(points).require_nonnegative(points)

    @staticmethod
    def from_family(family: Family, rate: Parameter = 1) -> Chain:
        """Return the chain of a family's operator, or of its negative, on the family's support.

        If neither is a generator, the error names a negative rate.

        >>> from discrete import Charlier
        >>> print(Chain.from_family(Charlier(3)).operator)
        3*Δ - x*∇
        """
        return _FamilyChain(family, rate)

    def _store(self, lattice: Lattice, rate: Parameter, **exact: Any) -> None:
        exact["rate"] = positive("rate", rate)
        self._set(lattice=lattice, dim=lattice.dim, _exact=exact)
        self._set(**{name: parameters.public(value) for name, value in exact.items()})

    def _arguments(self) -> tuple[Any, ...]:
        if self._model:
            return tuple(self._exact.values())
        return self._given, self.lattice, self._exact["rate"], self.boundary

    def _written(self) -> list[str]:
        """Return the source of the arguments before ``rate``."""
        if self._model:
            return [parameters.written(value) for value in self._arguments()[:-1]]
        return [repr(self._given), repr(self.lattice)]

    def _call(self, name: str) -> str:
        words, rate = self._written(), self._exact["rate"]
        words += [f"rate={parameters.written(rate)}"] if rate != 1 else []
        words += ["boundary='drop'"] if self.boundary == "drop" and not self._model else []
        return f"{name}({', '.join(words)})"

    def __repr__(self) -> str:
        return self._call(type(self).__name__)

    def _unit_operator(self) -> DifferenceOperator:
        return self._given

    @cached_property
    def _jumps(self) -> dict[Key, Exact]:
        terms = self._unit_operator()._terms.items()
        return {step: value * self._exact["rate"] for step, value in terms if any(step)}

    @cached_property
    def _formulas(self) -> Jumps:
        return Jumps(lambda: self._jumps, self.lattice, self.boundary == "drop")

    def _modes(self) -> Modes | None:
        return None

    def _make_engine(self, clock: Exact | None = None) -> Engine:
        return Spectral(self._formulas, clock, self._modes)

    def _family_modes(self, family: Family) -> Modes:
        """Return the modes of a chain whose generator is ``± rate`` times a family's operator."""
        rate = to_float(self._exact["rate"])
        return Modes(family, lambda nu: rate * np.abs(np.reshape(family.eigenvalue(nu), -1)))

    @cached_property
    def operator(self) -> DifferenceOperator:
        """The generator as a difference operator, with ``rate`` in it."""
        return jumps(self._jumps.items(), self.dim)

    @cached_property
    def family(self) -> Family | None:
        """The orthogonal polynomials that are the eigenfunctions, or None if there are none."""
        return None if (modes := self._modes()) is None else modes.family

    def generator(self, lattice: Lattice | None = None) -> Any:
        """Return Q as a SciPy ``csr_array``: ``Q[i, k]`` is the rate from state i to state k.

        An infinite chain takes a finite ``lattice`` of its states, and no jump leaves that.

        >>> from probability import Ehrenfest
        >>> Ehrenfest([0.25], 1).generator().toarray()
        array([[-0.25,  0.25],
               [ 0.75, -0.75]])
        """
        rates = self._rates_on(lattice)[1]
        return (rates.matrix - sparse.diags_array(rates.totals)).tocsr()

    def step_chain(self, rate: Parameter | None = None) -> StepChain:
        """Return the chain in discrete time with the matrix ``I + Q / rate``.

        ``rate`` is at least the greatest rate of leaving a state, which is the default.

        >>> from probability import Ehrenfest
        >>> Ehrenfest([0.5], 10).step_chain()
        Ehrenfest(['1/2'], 10).step_chain(5)
        """
        return StepChain(self, rate)

    def simulate(
        self,
        start: Any,
        times: Any,
        paths: int = 1,
        seed: Any = None,
        executor: Executor | None = None,
        *,
        method: str = "auto",
        max_events: int | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> np.ndarray:
        """Return the states of exact paths from one state: ints ``(paths, len(times), d)``.

        ``method`` is ``"events"`` to run every event, or ``"direct"`` to draw each recorded state
        from its law. ``max_events`` limits one path, and ``progress(done, paths)`` is called as
        paths finish. The result does not depend on the ``executor``.

        >>> from probability import Moran
        >>> Moran([1, 1, 1], 30).simulate((30, 0, 0), [0, 1, 2], paths=5, seed=1).shape
        (5, 3, 2)
        """
        options = simulation.Options(seed, executor, method, max_events, progress)
        return simulation.simulate(self, start, times, paths, options)

    def ensemble(
        self,
        start: Any,
        times: Any,
        paths: int,
        seed: Any = None,
        executor: Executor | None = None,
        *,
        method: str = "auto",
        max_events: int | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> simulation.Ensemble:
        """Return the statistics of the paths that `simulate` gives, without keeping them.

        >>> from probability import Ehrenfest
        >>> Ehrenfest([0.5], 10).ensemble(0, [0, 1], 100, seed=1).mean.shape
        (2, 1)
        """
        options = simulation.Options(seed, executor, method, max_events, progress)
        return simulation.ensemble(self, start, times, paths, options)

    def sample_path(
        self, start: Any, t_end: Any, seed: Any = None, *, max_events: int | None = None
    ) -> simulation.SamplePath:
        """Return every event of one path up to ``t_end``; ``math.inf`` runs until absorption.

        >>> from probability import LinearBirthDeath
        >>> LinearBirthDeath(0, 1).sample_path(3, 1000, seed=1).states.ravel()
        array([3, 2, 1, 0])
        """
        return simulation.sample_path(self, start, t_end, seed, max_events=max_events)

    def diffusion_limit(self) -> diffusion.Diffusion:
        """Return the diffusion that `Moran`, `Ehrenfest` or `LinearBirthDeath` approaches.

        >>> from probability import Moran
        >>> type(Moran([1, 2], 100).diffusion_limit()).__name__
        'WrightFisher'
        """
        return diffusion.diffusion_limit(self)


class _FamilyChain(Chain):
    """What `Chain.from_family` returns."""

    _source: Family

    def __init__(self, family: Family, rate: Parameter = 1) -> None:
        if not isinstance(family, Family) or not family._is_discrete:
            raise TypeError(f"family must be a discrete family such as Charlier(3), got {family!r}")
        if family.is_symbolic:
            raise ValueError(f"family must have numbers for its parameters, got {family!r}")
        operator, lattice = family.operator, family.support
        terms = {s: c for s, c in operator.embed(lattice.dim)._terms.items() if any(s)}
        formulas = Jumps(lambda: dict(islice(terms.items(), 50)), lattice, False)
        rates = formulas.moves(formulas.probe()).rates
        sign = fmpq(-1 if np.count_nonzero(rates < 0) > np.count_nonzero(rates > 0) else 1)
        generator = jumps(((s, sign * c) for s, c in terms.items()), lattice.dim)
        try:
            super().__init__(generator, lattice, positive("rate", rate))
        except InvalidParameterError as error:  # it is the family that is no chain
            raise ValueError(error) from None
        self._set(_source=family, _total=family._total)

    def _arguments(self) -> tuple[Any, ...]:
        return self._source, self._exact["rate"]

    def _written(self) -> list[str]:
        return [repr(self._source)]

    def __repr__(self) -> str:
        return self._call("Chain.from_family")

    def _modes(self) -> Modes:
        return self._family_modes(self._source)
