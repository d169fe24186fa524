"""COBRE: resting-state networks of people with schizophrenia, and controls."""

from data_loaders._cobre_aal import load_aal
from data_loaders._cobre_power import load_power
from netspectest._core.errors import InputError
from netspectest._core.files import PathLike
from netspectest._core.options import check_choice
from netspectest._core.progress import Progress
from netspectest.correlation._timeseries import METHODS
from netspectest.data.population import revised
from netspectest.population import Population

__all__ = ["load_cobre"]


def load_cobre(
    atlas: str = "power",
    path: PathLike | None = None,
    *,
    ranks: bool = False,
    method: str = "shrinkage",
    fisher_z: bool = False,
    schizoaffective: bool = False,
    progress: Progress = True,
) -> Population:
    """Load the COBRE study's functional connectivity networks.

    Parameters
    ----------
    atlas : {"power", "aal"}
        "power" is the paper's data: 70 controls and 54 patients on 263 Power nodes. Its reader
        has been tested on generated files only, not on the original. "aal" is built from a third
        party's time series: 83 controls and 69 patients on 116 AAL regions.
    path : str or Path, optional
        Your own copy: ``COBRE.data.rda`` in either version, or the folder of the atlas's files.
    ranks : bool
        Power only. Get the older file, of ranked weights, instead of the one of Fisher z with
        age, sex, motion and handedness regressed out.
    method : {"shrinkage", "pearson"}
        AAL only. How regions are correlated.
    fisher_z : bool
        AAL only. Take the correlations' inverse hyperbolic tangent.
    schizoaffective : bool
        AAL only. Add the 11 people with schizoaffective disorder, as a third group.
    progress : bool or callable
        Show a bar for long steps, or call ``progress(done, total)``.

    Returns
    -------
    Population
        ``meta`` has ``group`` (control, schizophrenia) and, but for the older Power file,
        ``subject``; AAL adds ``age`` and ``sex``. ``nodes`` has ``x``, ``y``, ``z`` and ``system``.
    """
    if check_choice("atlas", atlas, ("power", "aal")) == "power":
        if method != "shrinkage" or fisher_z or schizoaffective:
            raise InputError(
                "The Power networks are published ready made, so method, fisher_z and "
                "schizoaffective do not apply. Leave them out, or pass atlas='aal'."
            )
        return load_power(path, bool(ranks), progress)
    if ranks:
        raise InputError("ranks=True names a version of the Power file. Leave it out for AAL.")
    population = load_aal(path, check_choice("method", method, METHODS), bool(fisher_z), progress)
    if schizoaffective:
        return population
    strict = population.leave_out(population.meta["group"] == "schizoaffective")
    note = f"Left out {len(population) - len(strict)} people with schizoaffective disorder."
    return revised(strict, steps=(*strict.steps, note))
