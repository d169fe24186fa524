"""The dashboard: the four widgets and a reader of files, in tabs."""

from collections.abc import Hashable, Iterable
from typing import Any

import ipywidgets as w

from netspectest._core.options import Rng, check_alpha, resolve_jobs, resolve_seed
from netspectest.population import Population
from netspectest.widgets import _html
from netspectest.widgets._background import SCREEN
from netspectest.widgets._comparison import ComparisonWidget
from netspectest.widgets._controls import dispose, reveal, row
from netspectest.widgets._design import Design
from netspectest.widgets._loader import Loader, example_source
from netspectest.widgets._panel import Frame, Panel
from netspectest.widgets._script import Source
from netspectest.widgets._simulation import SimulationWidget
from netspectest.widgets._subsample import SubsampleWidget
from netspectest.widgets._task import wait_for
from netspectest.widgets._threshold import ThresholdWidget

_TABS = ("Data", "Comparison", "Thresholding", "Subsampling", "Simulation")


class Explorer(Frame):
    """The dashboard that `explore` returns.

    Attributes
    ----------
    comparison : ComparisonWidget
    thresholding : ThresholdWidget
    subsampling : SubsampleWidget
    simulation : SimulationWidget
        The tabs' widgets. The first three share the design, and are replaced when files are opened.
    population : Population
        The networks in use.
    controls : dict
        The controls of the Data tab, by name.
    tabs : ipywidgets.Tab
        Set its ``selected_index`` to turn to a tab.
    """

    def __init__(self, design: Design, alpha: float, seed: int, jobs: int) -> None:
        self._options: dict[str, Any] = {"alpha": alpha, "rng": seed, "n_jobs": jobs}
        self._panels: list[Panel] = []
        self._loader = Loader(self._load)
        self._loader.describe(design.source)
        self.controls = self._loader.controls
        self.simulation = SimulationWidget(alpha=alpha, rng=seed, _shared=True)
        self._pages = [w.VBox([self._loader.box]), w.VBox(), w.VBox(), w.VBox()]
        self.tabs = w.Tab([*self._pages, self.simulation], titles=_TABS, selected_index=1)
        self.tabs.observe(self._turn, "selected_index")
        self._heading = w.HTML()
        self._own = w.Button(description="Open your own files", icon="folder-open")
        self._own.on_click(lambda _: setattr(self.tabs, "selected_index", 0))
        super().__init__(row(self._heading, self._own, kind="nst-spread"), self.tabs)
        self._use(design)

    @property
    def result(self) -> Any:
        """The result of the widget in view; on the Data tab, that of the comparison."""
        return self._current().result

    @property
    def code(self) -> str:
        """The Python that reproduces `result`."""
        return self._current().code

    def wait(self, timeout: float | None = None) -> Any:
        """Wait for files that are being read and for the widget in view, and return `result`."""
        with SCREEN:
            if self.tabs.selected_index == 0 or self._loader.task.busy:
                wait_for([self._loader.task], timeout)
            return self._current().wait(timeout)

    def read(self) -> "Explorer":
        """Start to read the files that the Data tab names, as its Open button does."""
        self.tabs.selected_index = 0
        self._loader.task.start()
        return self

    def _stop(self) -> None:
        self._loader.task.close()

    def _current(self) -> Panel:
        return self._panels[max(self.tabs.selected_index or 0, 1) - 1]

    def _load(self, source: Source) -> None:
        self._use(Design(source))

    def _use(self, design: Design) -> None:
        """Replace the widgets that show a population."""
        with SCREEN:
            shared: Any = design
            self.population = design.population
            self.comparison = ComparisonWidget(shared, **self._options)
            self.thresholding = ThresholdWidget(shared, **self._options)
            self.subsampling = SubsampleWidget(shared, **self._options)
            self._panels = [self.comparison, self.thresholding, self.subsampling, self.simulation]
            old = [part for page in self._pages[1:] for part in page.children]
            for page, panel in zip(self._pages[1:], self._panels, strict=False):
                page.children = [panel]
            for part in old:
                dispose(part)
            title = self.population._headline()
            self._heading.value = _html.heading(title, simulated=self.population.simulated)
            self._turn()

    def _turn(self, _: Any = None) -> None:
        for number, panel in enumerate(self._panels, 1):
            panel._set_shown(number == self.tabs.selected_index)
        reveal(self._own, self.tabs.selected_index != 0)


def explore(
    population: Population | None = None,
    by: Hashable = "group",
    *,
    covariates: Hashable | Iterable[Hashable] = (),
    subject: Hashable | None = None,
    strata: Hashable | None = None,
    alpha: float = 0.05,
    rng: Rng = None,
    n_jobs: int = -1,
) -> Explorer:
    """Open the dashboard in Jupyter: comparison, thresholding, subsampling and simulation.

    Its Data tab opens other networks, from a path or as uploads. Work runs in the background, so
    the notebook stays usable, and each tab shows the Python that reproduces its result.

    Parameters
    ----------
    population : Population, optional
        The networks. The default is the simulated `example_cohort`.
    by, covariates, subject, strata, alpha, rng
        The controls' first values, as in `compare`.
    n_jobs : int
        The most cores to use; -1 uses all.

    Returns
    -------
    Explorer
        Leave it as the last line of a cell to show it.

    Examples
    --------
    >>> import netspectest as nst
    >>> dashboard = nst.explore(rng=0)
    >>> dashboard.wait().pvalue < 0.05
    True
    """
    columns: dict[str, Any] = {"covariates": covariates, "subject": subject, "strata": strata}
    if population is None:
        design = Design(example_source(), by, **columns)
    else:
        design = Design.of(population, by=by, **columns)
    return Explorer(design, check_alpha(alpha), resolve_seed(rng), resolve_jobs(n_jobs))
