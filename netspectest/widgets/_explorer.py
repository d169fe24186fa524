"""The dashboard: a reader of files and the widgets, in tabs."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import ipywidgets as w

from netspectest._core.errors import counted
from netspectest._core.options import Rng, check_alpha, resolve_jobs, resolve_seed
from netspectest.population import Population
from netspectest.widgets import _html
from netspectest.widgets._background import SCREEN
from netspectest.widgets._comparison import ComparisonWidget
from netspectest.widgets._controls import copy_values, dispose
from netspectest.widgets._design import AUTO, DesignControls, Host
from netspectest.widgets._loader import Loader, example_source
from netspectest.widgets._networks import NetworksPanel
from netspectest.widgets._panel import Frame, Panel
from netspectest.widgets._planning import PlanningPanel
from netspectest.widgets._script import Source
from netspectest.widgets._simulation import SimulationWidget
from netspectest.widgets._subsample import SubsampleWidget
from netspectest.widgets._tabs import Tabs
from netspectest.widgets._task import wait_for
from netspectest.widgets._threshold import ThresholdWidget

# Programs turn to a tab by its number, so new ones go last, wherever they are shown.
_TABS = ("Data", "Comparison", "Thresholding", "Subsampling", "Simulation", "Networks", "Planning")
_ORDER = ("Data", "Networks", "Comparison", "Planning", "Thresholding", "Subsampling", "Simulation")
_NEEDS_NETWORKS = (
    "This tab needs a network for each subject. A table with one sample per subject gives one "
    "network for each group, and the Comparison tab tests those."
)


class Explorer(Frame):
    """The dashboard that `explore` returns.

    Attributes
    ----------
    comparison : ComparisonWidget
    thresholding : ThresholdWidget
    subsampling : SubsampleWidget
    simulation : SimulationWidget
    networks, planning
        The tabs' widgets. All but the simulation share the design, and are replaced when files are
        opened. With one sample per subject, only the comparison and the simulation are not None.
    population : Population or dict
        The networks in use, or their layers. It is None with one sample per subject.
    controls : dict
        The controls of the Data tab, by name.
    tabs
        Set its ``selected_index`` to turn to a tab: 0 to 6 are Data, Comparison, Thresholding,
        Subsampling, Simulation, Networks and Planning.
    """

    def __init__(self, design: DesignControls, alpha: float, seed: int, jobs: int) -> None:
        self._options: dict[str, Any] = {"alpha": alpha, "rng": seed, "n_jobs": jobs}
        self._loader = Loader(self._load, self._read_again)
        self._loader.describe(design.source)
        self._return_to: int | None = None
        self.controls = self._loader.controls
        self.simulation = SimulationWidget(alpha=alpha, rng=seed, _shared=True)
        pages = {title: w.VBox() for title in _TABS if title != "Simulation"}
        pages["Data"].children = [self._loader.box]
        self.tabs = Tabs({title: pages.get(title, self.simulation) for title in _TABS}, _ORDER, 1)
        self.tabs.observe(self._turn, "selected_index")
        super().__init__(self.tabs.bar, self.tabs)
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

    def _read_again(self) -> None:
        """Read the files with a remedy applied, and then come back to the tab that offered it."""
        with SCREEN:
            tab = self.tabs.selected_index
            self._current().cancel()  # the remedy may be meant to shrink that very job
            self.read()
            self._return_to = tab

    def _stop(self) -> None:
        self._loader.task.close()

    def _current(self) -> Panel:
        return self._panels.get(self.tabs.selected_index, self.comparison)

    def _load(self, source: Source, same_files: bool) -> None:
        with SCREEN:
            tab, design, old = self._return_to, DesignControls(source), self._design
            kept = self.comparison.controls if same_files else {}
            for remedy in kept["mends"].value if kept else ():
                if remedy.column in design.meta:
                    design.apply(remedy)
            # Networks are left out by their positions, which another reading may have changed.
            out = [old.networks[k] for k in kept["networks"].value] if kept else []
            self._use(design, {name: own for name, own in kept.items() if name != "networks"})
            places = [k for k, network in enumerate(design.networks) if network in out]
            design.controls["networks"].value = places
            if tab:
                self.tabs.selected_index = tab

    def _use(self, design: DesignControls, settings: dict[str, Any] | None = None) -> None:
        """Replace the widgets that show the data. The comparison takes over `settings`."""
        with SCREEN:
            shared: Any = design
            design.host = self._host = Host(reader=self._loader)
            self._design, self.population = design, design.source.networks

            def build(kind: Any, **options: Any) -> Any:
                return None if design.source.samples else kind(shared, **options)

            self.comparison = ComparisonWidget(shared, **self._options)
            self.thresholding: ThresholdWidget = build(ThresholdWidget, **self._options)
            self.subsampling: SubsampleWidget = build(SubsampleWidget, **self._options)
            self.networks: NetworksPanel = build(NetworksPanel)
            self.planning: PlanningPanel = build(PlanningPanel, **self._options)
            copy_values(settings or {}, self.comparison.controls)
            self._panels: dict[int, Panel] = {}
            for number, title in enumerate(_TABS[1:], 1):
                page, panel = self.tabs.children[number], getattr(self, title.lower())
                if panel is not None:
                    self._panels[number] = panel
                if page is not panel:
                    old, page.children = (
                        page.children,
                        [panel or w.HTML(_html.hint(_NEEDS_NETWORKS))],
                    )
                    for part in old:
                        dispose(part)
            bar, unit = self.tabs.bar, "sample" if design.source.samples else "network"
            bar.note = counted(len(design.meta), unit)
            if layers := design.source.layers:
                bar.note = (
                    f"{counted(len(layers), 'layer')} of {counted(len(design.networks), unit)}"
                )
            bar.simulated = any(own.simulated for own in design.source.populations.values())
            self._turn()

    def _turn(self, _: Any = None) -> None:
        self._return_to = None
        self._host.in_view = self._panels.get(self.tabs.selected_index)


def explore(
    population: Population | Mapping[Any, Population] | None = None,
    by: Hashable = "group",
    *,
    covariates: Hashable | Iterable[Hashable] = (),
    subject: Hashable | None = None,
    strata: Hashable | None = None,
    family: Hashable | None = None,
    interaction: Hashable | None = None,
    reference: Any = AUTO,
    alpha: float = 0.05,
    rng: Rng = None,
    n_jobs: int = -1,
) -> Explorer:
    """Open the dashboard in Jupyter, to go from files to a report without writing code.

    Its Data tab opens other networks, from a path or as uploads. Work runs in the background, so
    the notebook stays usable, and each tab shows the Python that reproduces its result.

    Parameters
    ----------
    population : Population or dict of them, optional
        The networks, or their layers by name, as for `compare_layers`. The default is the
        simulated `example_cohort`.
    by, covariates, subject, strata, family, interaction, alpha, rng
        The controls' first values, as in `compare`.
    reference : label, "auto" or None
        As in `compare`. "auto" chooses a label such as "control", if there is one.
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
    columns |= {"family": family, "interaction": interaction, "reference": reference}
    if population is None:
        design = DesignControls(example_source(), by, **columns)
    else:
        design = DesignControls.of(population, by=by, **columns)
    return Explorer(design, check_alpha(alpha), resolve_seed(rng), resolve_jobs(n_jobs))
