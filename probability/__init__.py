"""Markov chains, their simulation and their fitting."""

from probability.accuracy import AccuracyWarning
from probability.chains.chain import Chain
from probability.chains.steps import StepChain
from probability.diffusion import (
    CoxIngersollRoss,
    Diffusion,
    DiffusionScaling,
    OrnsteinUhlenbeck,
    WrightFisher,
)
from probability.distribution import Bounds, Distribution, NoStationaryLawError
from probability.figures import plot_distribution, plot_mixing
from probability.fitting import Fit, FitWarning, Forecast, ObservationError, fit
from probability.models import (
    BernoulliLaplace,
    BirthDeath,
    Ehrenfest,
    ImmigrationDeath,
    LinearBirthDeath,
    Moran,
    MultitypeBirthDeath,
    ParticlesOnGraph,
)
from probability.simulation import Ensemble, SamplePath

__all__ = [
    "AccuracyWarning",
    "BernoulliLaplace",
    "BirthDeath",
    "Bounds",
    "Chain",
    "CoxIngersollRoss",
    "Diffusion",
    "DiffusionScaling",
    "Distribution",
    "Ehrenfest",
    "Ensemble",
    "Fit",
    "FitWarning",
    "Forecast",
    "ImmigrationDeath",
    "LinearBirthDeath",
    "Moran",
    "MultitypeBirthDeath",
    "NoStationaryLawError",
    "ObservationError",
    "OrnsteinUhlenbeck",
    "ParticlesOnGraph",
    "SamplePath",
    "StepChain",
    "WrightFisher",
    "fit",
    "plot_distribution",
    "plot_mixing",
]
