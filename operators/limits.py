"""Size limits. Work past one is refused before anything is allocated."""

import math

MAX_COORDINATES = 60_000_000
"""Entries of a list of points: points times dimension."""

MAX_DENSE = 150_000_000
"""Entries of a dense float array, or stored entries of a sparse one."""

MAX_EXACT = 4_100_000
"""Entries of an array of exact numbers."""

MAX_INTEGER = 10**15
"""Coordinates, degrees and sizes: float64 holds their sums exactly."""

MAX_DIMENSION = 1_000
"""Variables of a lattice, an operator or a family."""


class TooLargeError(ValueError):
    """A request is past a documented size limit. The message names the way round."""


class InvalidParameterError(ValueError):
    """Values of the parameters give no model, such as a negative rate or one with a pole."""


class NotApplicableError(ValueError):
    """A method that was named cannot answer this question. The message says why."""


def require_size(size: float, limit: float, what: str, way_round: str) -> None:
    """Raise `TooLargeError` if ``size``, a count of ``what``, is above ``limit``."""
    if size > limit:
        shown = f"{int(size):,}" if size < 1e18 else f"about 1e{math.log10(size):.0f}"
        raise TooLargeError(f"{what}: {shown} is past the limit of {int(limit):,}; {way_round}")
