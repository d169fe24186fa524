"""Multi-level exchangeability blocks, as a tree whose branches may be shuffled.

References
----------
Winkler, Webster, Vidaurre, Nichols and Smith (2015). Multi-level block permutation. NeuroImage
123, 253-268.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing
from netspectest._core.files import as_path
from netspectest._core.remedies import Option
from netspectest.model.matrix import as_table, is_file
from netspectest.model.units import FEWEST_CLUSTERS


@dataclass(frozen=True, eq=False)
class Block:
    """A node of the tree. A leaf is one row, and has no children."""

    rows: Array
    children: tuple[Block, ...] = ()
    shuffled: bool = False  # whether its children are exchanged, as wholes

    @cached_property
    def shape(self) -> tuple[Any, ...]:
        """What two blocks must share to change places."""
        if len(self.children) == 1:
            return self.children[0].shape
        return (len(self.rows), self.shuffled, tuple(child.shape for child in self.children))


class Tree:
    """The permutations that some blocks allow.

    Each block gets a key: a random one among shuffled siblings, and otherwise its position. Sorting
    the rows by their ancestors' keys, level by level, gives the permutation.
    """

    def __init__(self, indices: Array, where: str = "the blocks") -> None:
        """Take PALM's matrix, in which every row is distinct and the first column is constant."""
        self.indices = indices
        self.root = _block(indices, np.arange(len(indices)), 0, where)
        self._ancestors = np.zeros(indices.shape, np.intp)  # each row's block at each level
        self._siblings: list[Array] = []  # the numbers of the blocks that are shuffled together
        self.n_blocks = 0
        self._number(self.root, 0)
        self._places = np.lexsort(self._ancestors.T[::-1])

    def _number(self, block: Block, level: int) -> int:
        number, self.n_blocks = self.n_blocks, self.n_blocks + 1
        self._ancestors[block.rows, level:] = number
        children = [self._number(child, level + 1) for child in block.children]
        if block.shuffled and len(children) > 1:
            self._siblings.append(np.array(children))
        return number

    @cached_property
    def count(self) -> int:
        """The number of permutations, of which some may give the same labels."""
        return math.prod(math.factorial(len(own)) for own in self._siblings)

    def drawn(self, uniform: Array) -> Array:
        """Return (labellings, rows) orders, from (labellings, `n_blocks`) random numbers."""
        fixed = np.ones(self.n_blocks, bool)
        for own in self._siblings:
            fixed[own] = False
        return self._orders(np.where(fixed, np.arange(self.n_blocks), uniform))

    def listed(self, numbers: Array) -> Array:
        """Return the orders with these numbers, of all `count`. Number 0 moves nothing."""
        keys = np.tile(np.arange(self.n_blocks), (len(numbers), 1))
        for own in self._siblings:
            numbers, digit = np.divmod(numbers, math.factorial(len(own)))
            keys[:, own] = np.array(list(permutations(own)))[digit]
        return self._orders(keys)

    def _orders(self, keys: Array) -> Array:
        orders = np.empty((len(keys), len(self._places)), np.intp)
        orders[:, self._places] = np.lexsort([keys[:, level] for level in self._ancestors.T[::-1]])
        return orders

    @cached_property
    def families(self) -> Array:
        """Each row's set of rows that depend on each other, and on no others.

        These are the largest blocks that are exchanged as wholes. Rows that are only shuffled among
        themselves are one set too, unless there are so few such sets that they must be sites.
        """
        wholes, loose, pending = [], [], [self.root]
        while pending:
            block = pending.pop()
            if not any(child.children for child in block.children):
                loose.append(block.rows)
            elif block.shuffled and len(block.children) > 1:
                wholes += [child.rows for child in block.children]
            else:
                pending += block.children
        if not wholes and len(loose) < FEWEST_CLUSTERS:
            return np.arange(len(self._places))
        firsts = np.empty(len(self._places), np.intp)
        for rows in (*wholes, *loose):
            firsts[rows] = rows.min()
        return np.asarray(np.unique(firsts, return_inverse=True)[1])


def _block(indices: Array, rows: Array, level: int, where: str) -> Block:
    if level == indices.shape[1] - 1:
        return Block(rows)
    labels = indices[rows, level + 1]
    parts = [_block(indices, rows[labels == own], level + 1, where) for own in np.unique(labels)]
    # In order of shape, so that like is exchanged with like however the blocks were numbered.
    children = tuple(sorted(parts, key=lambda child: child.shape))
    shuffled = bool(indices[rows[0], level] > 0)
    if shuffled and children[0].shape != children[-1].shape:
        one, other = (listing(child.rows + 1) for child in (children[0], children[-1]))
        raise InputError(
            f"In {where}, index {indices[rows[0], level]} of column {level + 1} exchanges blocks "
            f"that differ in size or structure: rows {one}, and rows {other}. Put each kind under "
            "an index of its own, or name the families with " + Option("family") + " instead."
        )
    return Block(rows, children, shuffled)


def read_blocks(blocks: Any, kept: Array) -> Tree:
    """Return the tree of PALM's file or array. `kept` marks the networks that are still in use."""
    where = as_path(blocks).name if is_file(blocks) else "exchangeability"
    try:
        values = as_table(blocks, where).to_numpy(float)
    except (ValueError, TypeError) as error:
        raise InputError(f"{where} must hold whole numbers, as PALM's file does.") from error
    if len(values) != len(kept):
        raise InputError(
            f"{where} has {counted(len(values), 'row')} for {counted(len(kept), 'network')}. Give "
            "one row per network, in the networks' order, and no header."
        )
    for row, column in np.argwhere(
        ~np.isfinite(values) | (values == 0) | (values != values.round())
    ):
        raise InputError(
            f"Row {row + 1} of {where} has {values[row, column]:g} in column {column + 1}. Every "
            "index must be a whole number other than 0, since its sign says what is shuffled."
        )
    indices = values[kept].astype(np.int64)
    if indices.shape[1] == 1:  # permute within each block
        indices = np.column_stack([-np.ones(len(indices), np.int64), np.abs(indices)])
    if np.ptp(indices[:, 0]):
        raise InputError(
            f"The first column of {where} must be the same in every row: 1 to exchange the blocks "
            "of the second column, or -1 to keep them in place. Add such a column."
        )
    if len(np.unique(indices, axis=0)) < len(indices):
        indices = np.column_stack([indices, np.arange(1, len(indices) + 1)])
    return Tree(indices, where if kept.all() else f"{where}, less the networks that were left out")


def family_tree(families: Array, blocks: Array) -> Tree:
    """Exchange whole families of one size and block, and the members within each family."""
    kinds = np.column_stack([blocks, np.bincount(families)[families]])
    kind = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
    rows = np.arange(len(families))
    return Tree(np.column_stack([-np.ones_like(rows), kind + 1, families + 1, rows + 1]))
