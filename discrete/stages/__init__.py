"""What a family file is written in: stages, and products of rising factorials and powers."""

from discrete.stages.exchange import exchange
from discrete.stages.racah import racah_operator
from discrete.stages.series import (
    CharlierStage,
    DualHahnStage,
    HahnStage,
    KrawtchoukStage,
    MeixnerStage,
    RacahStage,
    Stage,
)
from discrete.stages.terms import Term, exponential, factorial, power, product, rising

__all__ = [
    "CharlierStage",
    "DualHahnStage",
    "HahnStage",
    "KrawtchoukStage",
    "MeixnerStage",
    "RacahStage",
    "Stage",
    "Term",
    "exchange",
    "exponential",
    "factorial",
    "power",
    "product",
    "racah_operator",
    "rising",
]
