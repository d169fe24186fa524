"""The kernels that draw random numbers: the search for modules, and the rewiring of a graph.

They carry their own generator, so that a result depends on the graph and the seed alone.
"""

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.jit import inlined, kernel
from netspectest.measures._words import Count

# Knuth's linear congruential generator, of which only the upper 32 bits are used.
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_HALF = np.uint64(32)
_GAIN = 1e-12  # a smaller rise in modularity is rounding


@inlined
def _draw(state: np.uint64, bound: int) -> tuple[np.uint64, np.uint64]:
    """Return the generator's next state, and a whole number from 0 to below `bound`."""
    state = state * _MULTIPLIER + _INCREMENT
    return state, ((state >> _HALF) * np.uint64(bound)) >> _HALF


def rewire(first: Array, second: Array, n: int, attempts: int, seed: np.uint64) -> None:
    """Swap the ends of random pairs of undirected edges, in place (Maslov and Sneppen 2002).

    Every degree is kept. Counting attempts, and not swaps, makes all such graphs equally likely.
    """
    taken = np.eye(n, dtype=np.uint8)  # which also bars an edge from a node to itself
    taken[first, second] = taken[second, first] = 1
    ends = np.stack([first, second], axis=1).astype(np.uint32)
    _rewire(ends.ravel(), taken, attempts, seed)
    first[:], second[:] = ends.T


@kernel
def _rewire(ends: Array, taken: Array, attempts: int, state: np.uint64) -> None:
    """Turn a-b and c-d into a-d and c-b. The two ends of an edge are side by side in `ends`."""
    for _ in range(attempts):
        state, one = _draw(state, len(ends))
        state, other = _draw(state, len(ends))
        a, b, c, d = ends[one ^ np.uint64(1)], ends[one], ends[other ^ np.uint64(1)], ends[other]
        if not taken[a, d] | taken[c, b]:
            taken[a, b] = taken[b, a] = taken[c, d] = taken[d, c] = 0
            taken[a, d] = taken[d, a] = taken[c, b] = taken[b, c] = 1
            ends[one], ends[other] = d, b


def louvain(matrix: Array, runs: int, seed: np.uint64) -> tuple[float, Array]:
    """Return the highest modularity of several runs of Louvain's method, and each node's module.

    `matrix` is (nodes, nodes) with a zero diagonal, and may be directed. Without an edge, every
    node is alone and the modularity means nothing.
    """
    n, total = len(matrix), matrix.sum()
    best = np.arange(n, dtype=np.uint32)
    if not total:
        return 0.0, best
    # Q sums links[i, j] - (out[i] in[j] + in[i] out[j]) / 2 over the pairs within each module.
    links = (matrix + matrix.T) / (2 * total)
    flows = np.stack([matrix.sum(axis=1), matrix.sum(axis=0)]) / total
    graphs = (
        np.empty((2, n + 1), np.uint32),
        np.empty((2, n * n), np.uint32),
        np.empty((2, n * n)),
    )
    room = np.empty((5, n + 1), np.uint32), np.empty((5, n))
    return _louvain(links, flows, runs, seed, *graphs, *room, best), best


@kernel
def _louvain(
    links: Array,
    flows: Array,
    runs: int,
    state: np.uint64,
    starts: Array,
    targets: Array,
    weights: Array,
    labels: Array,
    sums: Array,
    best: Array,
) -> float:
    """Move nodes between modules, then whole modules, and so on; and repeat while that helps.

    Row 0 of `starts`, `targets` and `weights` is the graph in compressed rows, and row 1 is the
    graph of its modules. A unit is a node of whichever is at work.
    """
    n = len(links)
    module, moved, order, touched, number = labels[0], labels[1], labels[2], labels[3], labels[4]
    unit_out, unit_in, module_out, module_in, pull = sums[0], sums[1], sums[2], sums[3], sums[4]
    _compress(links, np.int64(n), starts[0], targets[0], weights[0])
    highest = -1.0
    for _ in range(runs):
        for node in range(n):
            module[node] = node
        quality = -1.0
        while True:
            level, units = np.int64(0), np.int64(n)
            for node in range(n):
                moved[node] = module[node]
                module[node] = node
                unit_out[node], unit_in[node] = flows[0, node], flows[1, node]
            while True:
                for unit in range(units):
                    state, place = _draw(state, unit + 1)
                    order[unit] = order[place]
                    order[place] = unit
                _move_units(
                    starts[level], targets[level], weights[level], units,
                    unit_out, unit_in, order, moved, module_out, module_in, pull, touched,
                )  # fmt: skip
                # Number the modules from 0, and make them the next units.
                count = np.int64(0)
                for unit in range(units):
                    number[unit] = n
                for unit in range(units):
                    if number[moved[unit]] == n:
                        number[moved[unit]] = count
                        unit_out[count] = module_out[moved[unit]]
                        unit_in[count] = module_in[moved[unit]]
                        count += 1
                for unit in range(units):
                    moved[unit] = number[moved[unit]]
                for node in range(n):
                    module[node] = moved[module[node]]
                if level == 1 and count == units:
                    break
                for a in range(count):
                    for b in range(count):
                        links[a, b] = 0.0
                for unit in range(units):
                    for edge in range(starts[level, unit], starts[level, unit + 1]):
                        links[moved[unit], moved[targets[level, edge]]] += weights[level, edge]
                _compress(links, count, starts[1], targets[1], weights[1])
                level, units = np.int64(1), count
                for unit in range(units):
                    moved[unit] = unit
            before, quality = quality, 0.0
            for unit in range(units):
                quality += links[unit, unit] - unit_out[unit] * unit_in[unit]
            if quality <= before + _GAIN:
                break
        if quality > highest + _GAIN:
            highest = quality
            for node in range(n):
                best[node] = module[node]
    return highest


@kernel
def _compress(links: Array, size: Count, starts: Array, targets: Array, weights: Array) -> None:
    """Write the nonzero entries of ``links[:size, :size]`` as compressed rows."""
    stored = starts[0] = 0
    for row in range(size):
        for column in range(size):
            targets[stored], weights[stored] = column, links[row, column]
            stored += links[row, column] > 0
        starts[row + 1] = stored


@kernel
def _move_units(
    starts: Array,
    targets: Array,
    weights: Array,
    units: Count,
    unit_out: Array,
    unit_in: Array,
    order: Array,
    module: Array,
    module_out: Array,
    module_in: Array,
    pull: Array,
    touched: Array,
) -> None:
    """Move each unit in turn to the neighbouring module that gains most, until none moves."""
    for unit in range(units):
        module_out[unit] = module_in[unit] = pull[unit] = 0.0
    for unit in range(units):
        module_out[module[unit]] += unit_out[unit]
        module_in[module[unit]] += unit_in[unit]
    settled = turn = 0
    while settled < units:
        unit = order[turn]
        turn = turn + 1 if turn + 1 < units else 0
        home, found = module[unit], 0
        for edge in range(starts[unit], starts[unit + 1]):
            if targets[edge] != unit:
                other = touched[found] = module[targets[edge]]
                found += pull[other] == 0
                pull[other] += weights[edge]
        leaving, arriving = unit_out[unit], unit_in[unit]
        module_out[home] -= leaving
        module_in[home] -= arriving
        chosen = home
        most = 2 * pull[home] - leaving * module_in[home] - arriving * module_out[home] + _GAIN
        for k in range(found):
            other = touched[k]
            gain = 2 * pull[other] - leaving * module_in[other] - arriving * module_out[other]
            pull[other] = 0.0
            if gain > most:
                chosen, most = other, gain
        module_out[chosen] += leaving
        module_in[chosen] += arriving
        module[unit] = chosen
        settled = settled + 1 if chosen == home else 1
