"""Steps for kernels that turn random levels into quantiles, with a polynomial for each octave.

A quantile function may be singular at the levels 0 and 1, but is smooth between two powers of two.
Piece 2k is the k-th such octave from the median down, and piece 2k + 1 the k-th up.
"""

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from stochsched.jit.kernels import step

OCTAVES, POWERS = 52, 8


def fitting_levels() -> tuple[np.ndarray, np.ndarray]:
    """Octaves × levels below the median, and the matrix from values there to coefficients."""
    places = chebyshev.chebpts1(POWERS)
    levels = 2.0 ** -np.arange(3, OCTAVES + 3)[:, None] * (places + 3)
    return levels, np.linalg.inv(polynomial.polyvander(places, POWERS - 1))


@step
def fill_with_levels(row: np.ndarray, key: np.uint64) -> None:
    """SplitMix64 (Steele, Lea and Flood, 2014), which unlike NumPy's generators is vectorised."""
    for column in range(len(row)):
        bits = key + np.uint64(column) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits = (bits ^ (bits >> np.uint64(31))) >> np.uint64(12)
        row[column] = np.uint64(bits | np.uint64(1023 << 52)).view(np.float64) - 1


@step
def split_levels(row: np.ndarray, pieces: np.ndarray) -> None:
    """Note each level's piece, and replace the level by its place there, from -1 to 1."""
    # On its own this loop is vectorised, and the side of the median costs no branch.
    for column in range(len(row)):
        level = row[column]
        tail = min(max(min(level, 1 - level), 2.0**-53), 0.5 - 2.0**-54)
        # The exponent of a double is its octave, and the rest is its place there.
        bits = np.float64(tail).view(np.int64)
        pieces[column] = 2 * (1021 - (bits >> 52)) + (level > 0.5)
        row[column] = np.int64(bits & (2**52 - 1) | 1024 << 52).view(np.float64) - 3


@step
def value_at(c: np.ndarray, place: float) -> float:
    square = place * place
    first = c[0] + c[1] * place + (c[2] + c[3] * place) * square
    second = c[4] + c[5] * place + (c[6] + c[7] * place) * square
    return first + second * (square * square)
