"""Thresholds on the magnitudes of rows of edges, dense or CSR."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.errors import listing, warn
from netspectest._core.rows import is_sparse, split_rows, stored_values


def keep_above(values: Any, cut: float, binary: bool) -> Any:
    """Keep the edges of magnitude above `cut`."""
    return _apply(values, np.abs(stored_values(values)) > cut, binary)


def keep_densest(values: Any, density: float, binary: bool, names: Sequence[str]) -> Any:
    """Keep each row's strongest edges. Ties all stay, so the nodes' order cannot matter."""
    masks, moved = [], []
    for name, row in zip(names, split_rows(values), strict=True):
        sizes = np.abs(row)
        wanted = round(density * (values.shape[1] - np.count_nonzero(np.isnan(row))))
        present = sizes[sizes > 0]
        count = min(wanted, present.size)
        cut = np.partition(present, -count)[-count] if count else np.inf
        masks.append(sizes >= cut)
        if abs(np.count_nonzero(masks[-1]) - wanted) > max(1, 0.05 * wanted):
            moved.append(name)
    if moved:
        warn(
            f"The density is not {density:g} in {listing(moved, 4, quoted=False)}, because edges "
            "tie at the cut or too few are nonzero. Choose another density, or a threshold."
        )
    return _apply(values, np.concatenate(masks) if is_sparse(values) else np.array(masks), binary)


def _apply(values: Any, keep: Array, binary: bool) -> Any:
    stored = stored_values(values)
    kept = keep.astype(np.float32) if binary else np.where(keep, stored, 0)
    kept[np.isnan(stored)] = np.nan
    if not is_sparse(values):
        return kept
    result = type(values)((kept, values.indices.copy(), values.indptr.copy()), shape=values.shape)
    result.eliminate_zeros()
    return result
