"""The named chains. `MODELS` lists them under their names on the command line."""

from probability.chains.chain import Chain
from probability.models.birth_death import BirthDeath
from probability.models.particles import ParticlesOnGraph
from probability.models.populations import ImmigrationDeath, LinearBirthDeath, MultitypeBirthDeath
from probability.models.urns import BernoulliLaplace, Ehrenfest, Moran

MODELS: dict[str, type[Chain]] = {
    kind.model_type.command: kind
    for kind in (
        Ehrenfest,
        Moran,
        BernoulliLaplace,
        ImmigrationDeath,
        LinearBirthDeath,
        MultitypeBirthDeath,
        ParticlesOnGraph,
        BirthDeath,
    )
}
