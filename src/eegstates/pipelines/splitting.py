"""The split plan, which every method that compares groups shares."""

from kedro.pipeline import Node, Pipeline

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.splits import SplitSettings
from eegstates.core.study import Study
from eegstates.evaluation.splits import Split, plan_study_splits


def split_pipeline() -> Pipeline:
    inputs = ["cohort", "params:study", "params:splits", "params:seed"]
    return Pipeline([Node(split_people, inputs, "splits", name="split_people")])


def split_people(cohort: Cohort, study: Study, settings: SplitSettings, seed: int) -> list[Split]:
    """The study's splits into training and test people. There are none without a target."""
    cohort.require_people()
    return plan_study_splits(cohort, study, settings, seed) if study.target else []
