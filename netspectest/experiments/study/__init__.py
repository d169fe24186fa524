"""The paper's simulation study: a grid of scenarios, run in parallel and saved as it goes."""

from netspectest.experiments.study._result import StudyResult, read_study
from netspectest.experiments.study._run import simulation_study

__all__ = ["StudyResult", "read_study", "simulation_study"]
