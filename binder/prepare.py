"""Fetch and build the small data sets, and compile, so that the notebooks start quickly.

A source that is down does not fail the build: its notebook tries again, or says how to get it.
"""

import warnings
from functools import partial

import netspectest as nst
from data_loaders import load_cobre, load_microbiome

DATA_SETS = {
    "microbiome, shrinkage": partial(load_microbiome, "shrinkage"),
    "microbiome, SparCC": partial(load_microbiome, "sparcc"),
    "microbiome, all sites": partial(load_microbiome, "sparcc", sites="all", draws=20),
    "COBRE, AAL": partial(load_cobre, "aal"),
    "COBRE, Power": partial(load_cobre, "power"),
}


def build_data() -> None:
    """Leave each data set in the user's cache."""
    for name, load in DATA_SETS.items():
        try:
            print(f"{name}: {len(load(progress=False))} networks")
        except nst.InputError as error:
            print(f"{name}: skipped. {error}")


def warm_caches() -> None:
    """Use every tab once, which fills numba's cache and matplotlib's list of fonts."""
    dashboard = nst.explore(rng=0)
    dashboard.thresholding.controls["test"].value = "mnbs"
    for widget in (dashboard.subsampling, dashboard.simulation):
        widget.controls["repeats"].value = 2
    for widget in (dashboard.comparison, dashboard.thresholding, dashboard.subsampling):
        widget.run().wait()
    for scenario in ("sbm", "graphon", "beta"):
        dashboard.simulation.controls["scenario"].value = scenario
        dashboard.simulation.run().wait()
    print("Compiled.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", nst.NetspectestWarning)
    build_data()
    warm_caches()
