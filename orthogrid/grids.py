"""Reading a list or a range of times from the command line."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from orthogrid.limits import MAX_TIMES

if TYPE_CHECKING:
    import numpy as np

GRID_HELP = "a list such as 0,1,2.5, or FIRST:LAST or FIRST:LAST:STEP"


def read_grid(option: str, text: str) -> np.ndarray:
    """Return an array of floats. A range is stepped exactly, so ``0:1:0.1`` holds 0.3 and 1."""
    import numpy as np

    from operators.core.inputs import to_float
    from operators.limits import require_size
    from probability.arguments import nonnegative

    if re.search(r"[0-9] *[-–] *[0-9]", text):  # a date or a range would pass for a difference
        raise ValueError(f"{option} must be {GRID_HELP}; got {text!r}")
    if ":" not in (steps := text.replace("..", ":") if "..." not in text else text):
        return np.array([to_float(nonnegative(option, part)) for part in text.split(",")])
    first, last, step, *rest = (nonnegative(option, part) for part in [*steps.split(":"), "1"])
    if len(rest) > 1 or step == 0 or last < first:
        raise ValueError(f"{option} must be {GRID_HELP}, rising; got {text!r}")
    count = int(((last - first) / step).floor()) + 1
    require_size(count, MAX_TIMES, f"times in {option}", "take a longer step")
    return np.array([to_float(first + k * step) for k in range(count)])
