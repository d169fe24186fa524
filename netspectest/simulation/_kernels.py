"""The two hot loops of the simulations. Both draw from SplitMix64, which vectorises."""

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.jit import kernel

DIGITS = 24  # binary digits of a probability: all that single precision holds near 1
LEVELS = 2**14  # entries in a table of quantiles

_IN_CACHE = 1024
_U = np.uint64


@kernel
def _random_word(key: np.uint64, position: int) -> np.uint64:
    word = key + _U(position) * _U(0x9E3779B97F4A7C15)
    word = (word ^ (word >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> _U(27))) * _U(0x94D049BB133111EB)
    return word ^ (word >> _U(31))


@kernel
def bernoulli_words(probabilities: Array, key: np.uint64) -> Array:
    """Return one word per edge, whose 64 bits are independent draws of that edge.

    OR with a fair bit takes a probability q to (1 + q) / 2, and AND takes it to q / 2. So each
    step puts one more binary digit of p in front, for all 64 bits at once.
    """
    words = np.zeros(len(probabilities), np.uint64)
    for start in range(0, len(words), _IN_CACHE):
        part = words[start : start + _IN_CACHE]
        digits = (probabilities[start : start + _IN_CACHE] * 2**DIGITS).astype(np.int64)
        for place in range(DIGITS):
            offset = place * len(words) + start
            for k in range(len(part)):
                fair, digit = _random_word(key, offset + k), _U(-((digits[k] >> place) & 1))
                part[k] = (part[k] & fair) | (digit & (part[k] | fair))
        for k in range(len(part)):
            part[k] |= _U(-(digits[k] >> DIGITS))  # a probability of exactly 1
    return words


@kernel
def table_sums(tables: Array, rows: Array, size: int, key: np.uint64) -> Array:
    """Return each edge's sum, and sum of squares, of `size` draws from its row of `tables`."""
    totals = np.zeros((2, len(rows)))
    flat = tables.ravel()
    words = np.empty(_IN_CACHE, np.uint64)
    for start in range(0, len(rows), _IN_CACHE):
        origins = rows[start : start + _IN_CACHE].astype(np.uint64) * _U(LEVELS)
        sums, squares = totals[0, start:], totals[1, start:]
        for network in range(size):
            if network % 4 == 0:  # a word holds four draws
                for k in range(len(origins)):
                    words[k] = _random_word(key, network * len(rows) + start + k)
            shift = _U(network % 4 * 16)
            for k in range(len(origins)):
                weight = flat[origins[k] + ((words[k] >> shift) & _U(LEVELS - 1))]
                sums[k] += weight
                squares[k] += weight * weight
    return totals
