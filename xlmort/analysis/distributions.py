"""Distributions of a value: as a sample of simulations, and as a list of outcomes that are equally likely."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from xlmort.arrays import Floats

# A sample is halved in blocks, since a bootstrap's neighbouring simulations share one fit and are not independent.
_BLOCKS = 40
_OUTCOMES = 8000
EVEN_LEVELS = (np.arange(_OUTCOMES) + 0.5) / _OUTCOMES  # a distribution's quantiles at these are equally likely
# The percentiles that are averaged, as steps on the normal scale. They are symmetric, so for a normal distribution
# their mean has no bias, and narrow, so that it has little for any other.
_NEIGHBOURS = np.linspace(-0.3, 0.3, 13)
_GRID_POINTS, _DEVIATIONS = 2**13, 7  # of the grid on which distributions are added; its reach in standard deviations


@dataclass(frozen=True, eq=False)
class Sample:
    """Simulated values. Those with weights are stratified, and each consecutive pair is from one stratum."""

    values: Floats
    weights: Floats | None = None

    def outcomes(self) -> Floats:
        """Return equally likely outcomes, in order."""
        return self._quantiles(EVEN_LEVELS)

    def percentiles(self, levels: Sequence[float]) -> Floats:
        """Return the percentiles. In a stratified sample each is the mean of its neighbours, which steadies it."""
        if self.weights is None:
            return self._quantiles(np.array(levels))
        normal = NormalDist()
        neighbours = [[normal.cdf(normal.inv_cdf(level) + step) for step in _NEIGHBOURS] for level in levels]
        return np.asarray(self._quantiles(np.array(neighbours)).mean(axis=1))

    def _quantiles(self, levels: Floats) -> Floats:
        if self.weights is None:
            return np.asarray(np.interp(levels, np.linspace(0, 1, len(self.values)), np.sort(self.values)))
        order = np.argsort(self.values)
        shares = self.weights[order] / self.weights.sum()
        # Each value is placed at the middle of its own share of the probability.
        return np.asarray(np.interp(levels, shares.cumsum() - shares / 2, self.values[order]))

    def random_half(self, random: np.random.Generator) -> "Sample":
        """Return one of each pair of values or blocks. The spread of many such halves gives a standard error.

        In a stratified sample the pairs are the two values of each stratum. Otherwise they are neighbouring blocks.
        """
        count = len(self.values)
        blocks = min(_BLOCKS, count) if self.weights is None else count
        block_of_value = np.arange(count) * blocks // count
        is_kept = block_of_value % 2 == random.integers(2, size=blocks)[block_of_value // 2]
        is_kept |= count == 1  # a single value is always kept, so that the half is never empty
        return Sample(self.values[is_kept], None if self.weights is None else self.weights[is_kept])


def quantiles_of(outcomes: Floats, levels: ArrayLike) -> Floats:
    """Return the quantiles of outcomes that are equally likely."""
    return np.asarray(np.quantile(outcomes, np.asarray(levels), method="hazen"))


def independent_sum(terms: Sequence[Floats]) -> Floats:
    """Return equally likely outcomes of a sum of independent terms, from the equally likely outcomes of each.

    The terms are put on one grid and convolved by the fast Fourier transform, so nothing is drawn at random.
    """
    mean = sum(float(term.mean()) for term in terms)
    deviations = [term - term.mean() for term in terms]
    spread = np.sqrt(sum(float(term.var()) for term in deviations))
    if not spread:
        return np.full(_OUTCOMES, mean)
    reach = _DEVIATIONS * spread + max(np.abs(term).max() for term in deviations)
    step = 2 * reach / _GRID_POINTS
    transform = np.ones(_GRID_POINTS // 2 + 1, dtype=complex)
    for term in deviations:
        transform *= np.fft.rfft(_chances_on_grid(term / step))
    # The product of the transforms is the transform of the sum. `fftshift` moves 0 to the middle of the grid, and
    # `clip` removes the tiny negative chances that rounding leaves.
    chances = np.fft.fftshift(np.fft.irfft(transform)).clip(0)
    tops_of_steps = step * (np.arange(_GRID_POINTS) - _GRID_POINTS // 2 + 0.5)
    return np.asarray(mean + np.interp(EVEN_LEVELS, chances.cumsum(), tops_of_steps))


def _chances_on_grid(outcomes: Floats) -> Floats:
    """Share each outcome's chance between the whole numbers on either side. Negative ones count from the grid's end."""
    below = np.floor(outcomes).astype(np.int64)
    share_above = outcomes - below
    counts = np.bincount(below % _GRID_POINTS, 1 - share_above, _GRID_POINTS)
    counts += np.bincount((below + 1) % _GRID_POINTS, share_above, _GRID_POINTS)
    return np.asarray(counts / len(outcomes))
