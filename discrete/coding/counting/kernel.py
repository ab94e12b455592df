"""The compiled count of distances. Only long jobs import it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numba.extending import intrinsic

from discrete.compiled.jit import kernel

if TYPE_CHECKING:
    from llvmlite.ir import Value
    from numba.core.base import BaseContext
    from numba.core.types import Type
    from numba.core.typing import Signature

_LANES = 512


@intrinsic
def _ones(context: BaseContext, word: Type) -> tuple[Signature, Callable[..., Value]]:
    """Count the bits that are set, in one instruction where the processor has it."""
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@kernel
def histogram(left: np.ndarray, right: np.ndarray, length: int) -> np.ndarray:
    """Count the pairs at each distance, for packed words of shape (chunks, planes, words)."""
    chunks, planes, words = right.shape
    counts = np.zeros((4, length + 1), np.int64)  # four copies, so that increments do not queue
    distances, differs = np.empty(_LANES, np.uint64), np.empty(_LANES, np.uint64)
    for start in range(0, words, _LANES):
        lanes = min(_LANES, words - start)
        for i in range(left.shape[2]):
            for j in range(lanes):
                distances[j] = 0
            for chunk in range(chunks):
                for j in range(lanes):
                    differs[j] = 0
                for plane in range(planes):
                    own, others = left[chunk, plane, i], right[chunk, plane, start : start + lanes]
                    for j in range(lanes):
                        differs[j] |= own ^ others[j]
                for j in range(lanes):
                    distances[j] += _ones(differs[j])
            for j in range(lanes):
                counts[j & 3, distances[j]] += 1
    total = np.zeros(length + 1, np.int64)
    for copy in range(4):
        for distance in range(length + 1):
            total[distance] += counts[copy, distance]
    return total
