"""Whole tables come from the recurrence in the degree, and single values from the series."""

import numpy as np
import pytest
from flint import fmpq

from discrete.evaluation import exact
from discrete.stages import series as stages
from discrete.stages.affine import Affine

HALF, THIRD = fmpq(1, 2), fmpq(1, 3)
STAGES = [
    stages.CharlierStage(THIRD),
    stages.MeixnerStage(HALF, THIRD),
    stages.KrawtchoukStage(THIRD, fmpq(3)),
    stages.KrawtchoukStage(THIRD, fmpq(-2)),
    stages.DualHahnStage(HALF, -HALF, fmpq(4)),
    stages.RacahStage(HALF, THIRD, fmpq(5), THIRD),
    *(stages.HahnStage(-HALF, HALF - k, fmpq(4)) for k in range(18)),  # across every pole
    stages.HahnStage(fmpq(-12), fmpq(-4), fmpq(6)),
]


@pytest.mark.parametrize("stage", STAGES, ids=str)
@pytest.mark.parametrize("start", [fmpq(-1), THIRD], ids=str)
def test_a_table_equals_the_series_even_past_the_last_degree(stage, start):
    n, t = (grid.ravel() for grid in np.meshgrid([0, 1, 2, 4, 5, 8], range(7)))
    series = [exact.value(stage, int(k), start + int(x)) for k, x in zip(n, t, strict=True)]
    assert exact.values(stage, n, Affine(start, t)).tolist() == series
