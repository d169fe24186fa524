"""Write the page and its figures."""

from pathlib import Path

import jinja2
from matplotlib.figure import Figure

import netspectest as nst
from benchmarks.replication import judge, measure
from benchmarks.replication.studies import SPARCC_SEEDS, STUDIES


def write_page(results, effort, folder):
    """`results[study][version]` is what `measure` returned."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"span": span, "mean": lambda values: f"{values.mean():.2f}"}
    sweeps = {
        study: {name: found.sweep for name, found in versions.items() if found and found.sweep}
        for study, versions in results.items()
    }
    text = environment.get_template("page.md.j2").render(
        studies={study.name: study for study in STUDIES},
        results=results,
        sweeps=sweeps,
        figures={study: draw(study, own, folder) for study, own in sweeps.items() if own},
        unpublished=[
            s for s, own in results.items() if any(m and not m.published for m in own.values())
        ],
        not_run=[
            f"{study} ({name})" for study, own in results.items() for name in own if not own[name]
        ],
        effort=effort,
        seeds=len(SPARCC_SEEDS),
        judge=judge,
        measure=measure,
    )
    (folder / "replication.md").write_text(text, encoding="utf-8")


def span(values, style=".2f"):
    """Show one value, or the range over seeds."""
    low, high = format(values.min(), style), format(values.max(), style)
    return low if low == high else f"{low} to {high}"


def draw(study, sweeps, folder):
    """Draw the paper's two panels for each version, and return the figure's relative path."""
    figure = Figure((11, 3.1 * len(sweeps)), layout="constrained")
    rows = figure.subfigures(len(sweeps), squeeze=False)[:, 0]
    for row, (version, sweep) in zip(rows, sweeps.items(), strict=True):
        null, between = row.subplots(1, 2)
        nst.plot.threshold_sweep(sweep, show="rate", statistic="paper", ax=null)
        nst.plot.threshold_sweep(sweep, show="between", ax=between)
        row.suptitle(f"{study}: {version}", fontweight="bold")
    name = f"images/replication-{study.lower()}.png"
    (folder / "images").mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / name, dpi=85)
    return name
