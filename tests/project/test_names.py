"""The nodes and datasets that a released manual or notebook names must stay. Others may change."""

from importlib import import_module

from kedro.pipeline import Pipeline

from eegstates.pipeline_registry import NAMES

NODES = {"audit_models", "fit_states"}
DATASETS = {
    *(f"raw_{key}" for key in ("recordings", "participants", "features")),
    *(f"brain_states_{part}" for part in ("results", "metrics", "importances", "model", "report")),
    *(f"{method}_results" for method in ("microstates", "descriptors", "robustness", "trial")),
    *(f"{method}_results" for method in ("motor_imagery", "evoked_potentials", "subtypes")),
    "cohort",
    "feature_table",
    "splits",
    "state_amplitudes",
    "state_models",
    "state_sequences",
}


def pipelines():
    return [import_module(f"eegstates.pipelines.{name}").create_pipeline() for name in NAMES]


def test_the_nodes_and_datasets_of_the_manual_stay():
    assert NODES - {node.name for pipeline in pipelines() for node in pipeline.nodes} == set()
    assert DATASETS - {name for pipeline in pipelines() for name in pipeline.datasets()} == set()


def test_all_pipelines_can_run_together():
    names = {node.name for pipeline in pipelines() for node in pipeline.nodes}
    assert len(sum(pipelines(), Pipeline([])).nodes) == len(names)


def test_no_node_takes_more_than_ten_arguments():
    sizes = {node.name: len(node.inputs) for pipeline in pipelines() for node in pipeline.nodes}
    assert {name: size for name, size in sizes.items() if size > 10} == {}
