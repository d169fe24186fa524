"""Which samples share a label, and between which the labels may move."""

from dataclasses import dataclass, replace

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.errors import InputError
from netspectest._core.remedies import Option
from netspectest.engine.schemes import Permutations
from netspectest.model.blocks import family_tree
from netspectest.model.design import Design
from netspectest.model.exchangeability import Exchangeability
from netspectest.model.hypothesis import Hypothesis, Nuisance, summing
from netspectest.model.units import varies

_BAND = 6  # the fewest units in a band of matched covariates, for two groups


@dataclass(frozen=True, eq=False)
class Labellings:
    """The units that carry a label: samples, subjects, or families whose members share theirs."""

    members: Array  # each used sample's unit
    relatives: Array  # each used sample's set of samples that depend on each other
    codes: Array  # each unit's group
    hypothesis: Hypothesis  # with a row for each unit
    moves: Exchangeability
    n_bands: int  # of similar covariates, or 0

    @classmethod
    def of(cls, design: Design) -> "Labellings":
        """Return those of a design of groups."""
        assert design.exchangeability is not None
        units, expected = design.units, design.exchangeability.expected
        members = relatives = units.members[units.members >= 0]
        first, count, tree = np.arange(len(units.blocks)), len(design.labels), None
        if (families := units.families) is None:
            blocks = _bands(units.blocks, expected, count)
        else:
            _require_one_block(design, families)
            relatives, heads = families[members], np.unique(families, return_index=True)[1]
            if expected is not None:
                expected = summing(families) @ expected / np.bincount(families)[:, None]
            blocks = _bands(units.blocks[heads], expected, count)
            if (mixed := varies(design.values, families)).any():
                # Relatives who share a label may be the more alike, as identical twins are.
                blocks = blocks[families]
                tree = family_tree(families, 2 * blocks + mixed)
            else:
                members, first = relatives, heads
        # The labels move whole, so the only nuisance of the engine's hypothesis is the constant.
        constant = Nuisance(np.zeros(len(first), int), np.empty((len(first), 0)))
        hypothesis = replace(design.hypothesis, raw=design.hypothesis.raw[first], nuisance=constant)
        codes = design.values[first]
        moves = Exchangeability(hypothesis.tested, blocks, codes[:, None], tree=tree)
        n_bands = int(blocks.max()) + 1 if blocks.max() > units.blocks.max() else 0
        return cls(members, relatives, codes, hypothesis, moves, n_bands)

    def scheme(self, permutations: int, seed: int) -> Permutations:
        """Return all the labellings, or so many."""
        return Permutations(self.moves, permutations, seed)

    def groups(self, tested: Array) -> Array:
        """Return the (labellings, samples) groups, from the tested matrices that a scheme gives."""
        if tested.shape[2] > 1:  # a centred indicator for each group
            codes = tested.argmax(axis=2)
        else:
            codes = tested[:, :, 0] * self.hypothesis.tested[self.codes.argmax(), 0] > 0
        return np.asarray(codes.astype(np.int16)[:, self.members])

    @property
    def pairs(self) -> Array:
        """Each reported difference as a row, with +1 for one group and -1 for another."""
        first = np.unique(self.codes, return_index=True)[1]
        pairs = self.hypothesis.differences @ self.hypothesis.raw[first].T
        return np.asarray(np.sign((pairs - pairs.mean(axis=1, keepdims=True)).round(9)))


def _require_one_block(design: Design, families: Array) -> None:
    if varies(design.units.blocks, families).any():
        spec = design.specification
        role = "strata" if spec.strata is not None else "subject"
        remedy = "Adjust for it with " + Option("covariates", [spec.strata]) + " instead."
        raise InputError(
            "Correlations are tested by exchanging whole families, but with "
            + Option(role, getattr(spec, role))
            + " some families are split over several blocks. "
            + (remedy if role == "strata" else "Leave that option out: the family covers it.")
        )


def _bands(blocks: Array, expected: Array | None, n_groups: int) -> Array:
    """Split blocks into bands of units whose covariates predict similar labels.

    Permuting within them keeps each group's covariates much as they are, so it adjusts for
    whatever they do to the correlations (Rosenbaum 1984, JASA 79, 565-574).
    """
    if expected is None:
        return blocks
    least, bands = max(_BAND, 2 * n_groups), np.empty(len(blocks), int)
    pending, count = [np.flatnonzero(blocks == block) for block in range(blocks.max() + 1)], 0
    while pending:
        units = pending.pop()
        centred = expected[units] - expected[units].mean(axis=0)
        direction = np.linalg.svd(centred, full_matrices=False)[2][0]
        score = (centred @ direction * np.sign(direction[np.abs(direction).argmax()])).round(9)
        # Cut nearest to the middle, and never between units that are alike.
        cuts, below = np.unique(np.sort(score), return_index=True)
        smaller = np.minimum(below, len(units) - below)
        if smaller.max() >= least:
            low = score < cuts[smaller.argmax()]
            pending += [units[low], units[~low]]
        else:
            bands[units], count = count, count + 1
    return bands
