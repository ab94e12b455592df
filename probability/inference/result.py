"""The result of a fit."""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from discrete.plotting import new_axes
from operators.checking.display import html_table
from operators.core.inputs import as_flag, as_float_array, as_integer
from operators.core.types import Floats, Numbers, Seed
from probability.chains.chain import Chain
from probability.inference.figure import draw_fit
from probability.inference.forecast import Forecast, forecast
from probability.inference.newton import Peak
from probability.inference.observations import Observations
from probability.inference.problem import Problem
from probability.inference.uncertainty import likely_chains, profile_limit
from probability.record import Record
from probability.simulation.paths import read_seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Fit(Record):
    """A fitted chain, and what the data say about its parameters. `fit` makes it.

    ``on_boundary`` and ``unidentified`` name entries as in ``"birth"`` or ``"alpha[2]"``, and
    ``notes`` says in words whatever needs care. Printing gives a summary.

    >>> from probability import LinearBirthDeath, fit
    >>> print(fit(LinearBirthDeath, [0, 1], [80, 40], fixed={"birth": 0, "immigration": 0}))
    LinearBirthDeath fitted to 1 transition: log-likelihood -2.4199296, AIC 6.8398592
    death = 0.69315 ± 0.112
    """

    chain: Chain
    log_likelihood: float
    transitions: int
    converged: bool
    on_boundary: tuple[str, ...]
    unidentified: tuple[str, ...]
    notes: tuple[str, ...]
    _errors: np.ndarray = field(repr=False)
    _covariance: np.ndarray = field(repr=False)
    _peak: Peak = field(repr=False)
    _sizes: np.ndarray = field(repr=False)
    _problem: Problem = field(repr=False, compare=False)

    @property
    def params(self) -> dict[str, Floats]:
        """Every parameter, fitted or fixed: a float, or an array with one entry a type."""
        return {**self._named(self._entries, every=True), **self._problem.template.constants}

    @property
    def standard_errors(self) -> dict[str, Floats]:
        """Those of the fitted parameters, from the observed information.

        One is NaN on a boundary, where it has no meaning, and inf if unidentified.
        """
        return self._named(self._errors)

    @property
    def covariance(self) -> np.ndarray:
        """That of the estimates, with the entries of ``standard_errors`` laid end to end.

        The row and column of an entry without a finite standard error are NaN.
        """
        space = self._problem.space
        listed = np.isin(space.owners, space.owners[space.free]) & self._shown
        jacobian = space.jacobian(self._peak.point)
        jacobian[~np.isfinite(self._errors)] = np.nan
        return jacobian[listed] @ self._covariance @ jacobian[listed].T

    @property
    def aic(self) -> float:
        """``2 k - 2 log L``, for k fitted numbers."""
        return 2 * len(self._peak.point) - 2 * self.log_likelihood

    def confidence_intervals(self, level: float = 0.95, method: str = "wald") -> dict[str, Any]:
        """Return ``(lower, upper)`` for each fitted parameter; both are arrays for a vector.

        ``"wald"`` is the estimate ± z standard errors, cut to the parameter's range.
        ``"profile"`` holds the values that a likelihood ratio test accepts; it refits many
        times. An estimate on a boundary always gets that, and an unidentified one its range.
        """
        lower, upper = map(self._named, self._bounds(level, method))
        return {name: (lower[name], upper[name]) for name in lower}

    @property
    def observations(self) -> Observations:
        """The data, as they were read."""
        return self._problem.seen

    def estimate_rows(
        self, level: float = 0.95, method: str = "wald"
    ) -> list[list[str | float | None]]:
        """Return the name, estimate, standard error and two limits of each fitted number.

        A standard error on a boundary is None.
        """
        space, (lower, upper) = self._problem.space, self._bounds(level, method)
        columns = zip(space.labels, self._entries, self._errors, lower, upper, strict=True)
        return [
            [label, *(None if np.isnan(value) else float(value) for value in values)]
            for (label, *values), fitted in zip(columns, space.free & self._shown, strict=True)
            if fitted
        ]

    def _bounds(self, level: float, method: str) -> np.ndarray:
        if method not in ("wald", "profile"):
            raise ValueError(f"method must be 'wald' or 'profile', got {method!r}")
        z, space = -NormalDist().inv_cdf((1 - read_level(level)) / 2), self._problem.space
        bounds, rough = np.array([self._entries] * 2), space.entries(self._sizes)
        for place in np.flatnonzero(space.free & self._shown).tolist():
            error = self._errors[place]
            if np.isnan(error) or (method == "profile" and error < np.inf):
                step = max(rough[place], self._problem.typical[place]) if np.isnan(error) else error
                bounds[:, place] = [
                    profile_limit(self._problem, self._peak, self._sizes, place, s * step, z)
                    for s in (-z, z)
                ]
            else:
                limits = np.array(space.limits(place)).round(9)
                bounds[:, place] = np.clip(bounds[:, place] + [-z * error, z * error], *limits)
        return bounds

    def forecast(
        self,
        times: Numbers,
        level: float = 0.95,
        *,
        series: int = -1,
        uncertainty: bool = False,
        seed: Seed = 0,
    ) -> Forecast:
        """Forecast from the last complete observation of a series, on the data's own time axis.

        The bands hold the chain's randomness at the estimates. With ``uncertainty`` they also
        hold that of the estimates, through 200 draws from their normal approximation.
        """
        return self.forecast_series(times, level, series, uncertainty, seed, self.chain.dim)

    def forecast_series(
        self, times: Numbers, level: float, series: int, uncertainty: bool, seed: Seed, types: int
    ) -> Forecast:
        uncertainty = as_flag("uncertainty", uncertainty)
        problem, seen = self._problem, self._problem.seen
        count = problem.series_count
        rows = np.flatnonzero(
            seen.series == as_integer("series", series, -count, count - 1) % count
        )
        if not len(rows):
            raise ValueError(f"series {series} has no complete observation to forecast from")
        origin, start = seen.times[rows[-1]], seen.counts[rows[-1], : problem.dim]
        times = np.array(as_float_array("times", times), ndmin=1)
        if times.ndim != 1 or not len(times) or times.min() < origin:
            raise ValueError(
                f"times must be a list of times from the last observation, at {origin:.10g}, on; "
                f"got {times}"
            )
        random, chains = np.random.default_rng(read_seed(seed)), [self.chain]
        if uncertainty and self.unidentified:
            names = ", ".join(self.unidentified)
            raise ValueError(f"the uncertainty of {names} is unbounded: fix one, and fit again")
        if uncertainty:
            chains = likely_chains(problem, self._peak.point, self._covariance, random)
        return forecast(chains, start, origin, times, read_level(level), random, types)

    def plot(
        self,
        forecast: Forecast | None = None,
        ax: Axes | None = None,
        labels: Sequence[str] | None = None,
    ) -> Axes:
        """Draw the data, the fitted mean and a forecast, and return the Matplotlib axes."""
        seen, dim = self._problem.seen, self.chain.dim
        if forecast is not None and not isinstance(forecast, Forecast):
            raise TypeError(f"forecast must be what forecast(times) returns, got {forecast!r}")
        if labels is None:
            labels = ["x"] if dim == 1 else [f"x{k + 1}" for k in range(dim)]
        if isinstance(labels, str) or not dim <= len(labels) <= seen.counts.shape[1]:
            raise ValueError(f"labels must be a list with a name for each type, got {labels!r}")
        draw_fit(ax := new_axes(ax), self.chain, seen, forecast, labels)
        return ax

    @property
    def headline(self) -> str:
        moves = f"{self.transitions:,} transition{'s' * (self.transitions != 1)}"
        quality = f"log-likelihood {self.log_likelihood:.8g}, AIC {self.aic:.8g}"
        return f"{type(self.chain).__name__} fitted to {moves}: {quality}"

    def _summary(self) -> list[tuple[str, str]]:
        space, entries, rows = self._problem.space, self._entries, []
        for k in np.flatnonzero(space.free & self._shown):
            error = f" ± {self._errors[k]:.3g}" if np.isfinite(self._errors[k]) else ""
            rows.append((space.labels[k], f"{entries[k]:.5g}{error}"))
        return rows

    def __str__(self) -> str:
        notes = (f"Note: {note}." for note in self.notes)
        return "\n".join([self.headline, *map(" = ".join, self._summary()), *notes])

    def _repr_html_(self) -> str:
        rows = [*self._summary(), *(("Note", note) for note in self.notes)]
        return html_table(self.headline, ([*map(html.escape, row)] for row in rows))

    @property
    def _entries(self) -> np.ndarray:
        return self._problem.space.entries(self._peak.point)

    @property
    def _shown(self) -> np.ndarray:
        """Mark all entries but the last probability, which the others imply."""
        space = self._problem.space
        shown = np.ones(len(space.owners), dtype=bool)
        shown[np.flatnonzero(space.owners == space.shares)[-1:]] = False
        return shown

    def _named(self, entries: np.ndarray, every: bool = False) -> dict[str, Any]:
        space = self._problem.space
        return {
            name: value[:-1] if name == space.shares else value
            for name, value in space.named(entries).items()
            if every or name in space.owners[space.free]
        }


def read_level(level: float) -> float:
    value = as_float_array("level", level)
    if value.ndim or not 0.001 <= value < 1:
        raise ValueError(f"level must lie between 0.001 and 1, such as 0.95, got {level!r}")
    return float(value)
