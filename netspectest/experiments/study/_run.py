"""`simulation_study`: work out which repeats are still to do, run them and save them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing

from netspectest._core.errors import InputError, listing
from netspectest._core.files import PathLike
from netspectest._core.options import (
    Rng,
    check_alpha,
    check_choice,
    check_count,
    one_or_more,
    resolve_jobs,
    resolve_seed,
)
from netspectest._core.progress import Progress, track
from netspectest._hypothesis_tests import PAPER_TESTS
from netspectest.experiments.study._engines import RepeatBatch, with_dask, with_processes
from netspectest.experiments.study._result import StudyResult, summarise
from netspectest.experiments.study._store import Cell, Store, StudyParameters, open_store
from netspectest.simulation import SCENARIOS
from netspectest.simulation._trial import check_nodes, require_trial_memory

_BATCH_AREA = 500**2  # n squared times repeats: a batch takes about a quarter of a second
_BATCH_REPEATS = 20


def simulation_study(
    path: PathLike | None = None,
    *,
    scenarios: str | Iterable[str] | None = None,
    n_nodes: int | Iterable[int] = range(100, 1001, 100),
    n_networks: int | Iterable[int] = (10, 50),
    tests: str | Iterable[str] | None = None,
    repeats: int = 200,
    alpha: float = 0.05,
    rng: Rng = None,
    n_jobs: int = -1,
    scheduler: str | None = None,
    progress: Progress = True,
) -> StudyResult:
    """Run the paper's simulation study (its section 4), or any part of it.

    The results are the same for any number of workers and either engine, and a cell's do not
    depend on what else is in the grid. The default grid takes hours of CPU time: give a `path`.

    Parameters
    ----------
    path : str or Path, optional
        The results file, such as ``study.db``. Repeats are saved as they finish, and a call with
        the same file runs only those that it lacks. The grid and `repeats` may change between
        calls; a file made with another `rng`, `alpha` or `tests` is refused.
    scenarios : str or list of str, optional
        Names in `netspectest.simulation.SCENARIOS`. The default is all of the paper's to which a
        test applies. The directed ones are netspectest's own, and run only if named.
    n_nodes : int or list of int
        The sizes of the networks (n).
    n_networks : int or list of int
        The numbers of networks in each group (m).
    tests : str or list of str, optional
        Any of "avg", "sbm", "mnbs" and "frobenius". Each scenario gets those that apply to it.
    repeats : int
        Repeats of each cell. The paper has 5,000.
    alpha : float
        The significance level.
    rng : int, numpy.random.Generator or None
        The seed. None takes that of the file, if there is one.
    n_jobs : int
        Processes on this machine; -1 uses every core. Ignored with `scheduler`.
    scheduler : str, optional
        The address of a Dask scheduler, to run on its workers instead.
    progress : bool or callable
        Show a bar, or call ``progress(done, total)``, which cancels by raising.

    Returns
    -------
    StudyResult
        The rejection rates of the requested grid, with intervals.

    Examples
    --------
    >>> import netspectest as nst
    >>> study = nst.simulation_study(
    ...     scenarios="sbm", n_nodes=50, n_networks=10, tests="sbm", repeats=20, rng=0, n_jobs=1
    ... )
    >>> study.table.shape
    (4, 11)
    """
    named = PAPER_TESTS if tests is None else one_or_more("tests", tests)
    chosen = {check_choice("tests", test, PAPER_TESTS) for test in named}
    cells = _grid(scenarios, n_nodes, n_networks, chosen)
    repeats, alpha, n_jobs = (
        check_count("repeats", repeats),
        check_alpha(alpha),
        resolve_jobs(n_jobs),
    )
    seed = resolve_seed(rng)
    if scheduler is None:
        for cell in reversed(cells):
            require_trial_memory(cell.n_nodes, n_jobs, SCENARIOS[cell.scenario].directed)
    with open_store(path) as store:
        if rng is None and (stored := store.settings()):
            seed = stored.rng
        settings = StudyParameters(
            seed, alpha, tuple(test for test in PAPER_TESTS if test in chosen)
        )
        store.begin(settings)
        batches = list(_batches(store, settings, cells, repeats))
        total = len(cells) * repeats
        engine = (
            with_processes(batches, n_jobs) if scheduler is None else with_dask(batches, scheduler)
        )
        with track(progress, total, "Simulating") as advance, closing(engine):
            advance(total - sum(len(batch.cells) * len(batch.numbers) for batch in batches))
            for finished in engine if batches else ():
                store.add(finished)
                advance(len(finished))
        return summarise(store, settings, cells, repeats)


def _grid(scenarios: object, n_nodes: object, n_networks: object, tests: set[str]) -> list[Cell]:
    """Return the checked cells, smallest networks first."""
    testable = [name for name, scenario in SCENARIOS.items() if tests & set(scenario.tests)]
    papers = [name for name in testable if not SCENARIOS[name].directed]
    names = papers if scenarios is None else one_or_more("scenarios", scenarios)
    for name in names:
        if check_choice("scenarios", name, SCENARIOS) not in testable:
            raise InputError(
                f"Scenario {name!r} takes the tests {listing(SCENARIOS[name].tests)} only. Add "
                "one of them to tests, or leave the scenario out."
            )
    orders = {check_nodes(n) for n in one_or_more("n_nodes", n_nodes)}
    sizes = {check_count("n_networks", m, 2) for m in one_or_more("n_networks", n_networks)}
    names = [name for name in SCENARIOS if name in names]
    return [Cell(name, n, m) for n in sorted(orders) for m in sorted(sizes) for name in names]


def _batches(
    store: Store, settings: StudyParameters, cells: list[Cell], repeats: int
) -> Iterator[RepeatBatch]:
    """Yield the repeats that the file lacks."""
    families = defaultdict(list)
    for cell in cells:
        families[SCENARIOS[cell.scenario]._model.name, cell.n_nodes, cell.n_networks].append(cell)
    for (_, n_nodes, _), family in families.items():
        saved = {cell: {repeat.number for repeat in store.repeats(cell)} for cell in family}
        lacking = defaultdict(list)
        for number in range(repeats):
            lacking[tuple(cell for cell in family if number not in saved[cell])].append(number)
        lacking.pop((), None)
        step = min(max(_BATCH_AREA // n_nodes**2, 1), _BATCH_REPEATS)
        for together, numbers in lacking.items():
            for start in range(0, len(numbers), step):
                yield RepeatBatch(settings, together, tuple(numbers[start : start + step]))
