"""The small eigenvalues of a birth-death matrix, to full relative accuracy."""

import numpy as np


def small_eigenvalues(down: np.ndarray, up: np.ndarray, first: int, last: int) -> np.ndarray:
    """Return the eigenvalues number ``first`` to ``last`` from below, counting from 0.

    The matrix has the diagonal ``down + up`` and ``-√(up[k] down[k + 1])`` beside it. They are the
    squared singular values of a bidiagonal matrix of roots of these rates, which bisection finds
    however small they are (Demmel and Kahan, "Accurate singular values of bidiagonal matrices").
    """
    from scipy.linalg import eigvalsh_tridiagonal

    band = np.sqrt(np.column_stack([down, up]).ravel())
    scale, wanted = band.max(), (len(up) + 1 + first, len(up) + 1 + last)
    found = eigvalsh_tridiagonal(np.zeros(len(band) + 1), band / scale, "i", wanted, tol=1e-300)
    return (found * scale) ** 2
