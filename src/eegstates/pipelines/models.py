"""From a model to its Kedro node, and to its inputs for another cohort.

Every model's node counts this module's imports as its code, so it must import no model or report.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

from kedro.pipeline import Node, Pipeline

from eegstates.core.cohort import Cohort
from eegstates.evaluation.model import Evaluation, Model, evaluate, parameter_value
from eegstates.evaluation.splits import Split


def evaluation_dataset(model: type[Model]) -> str:
    return f"evaluated_{model.name}"


def model_node(
    model: type[Model], cohort: str = "cohort", splits: str = "splits", output: str | None = None
) -> Node:
    """The node `evaluate_NAME`. It runs again only if the model's inputs or settings change."""
    settings = [f"params:{key}" for key in model.parameter_keys()]
    function: Any = partial(_evaluate, model)
    function.__name__ = "evaluate"  # Kedro warns of a function without a name
    return Node(
        function,
        [cohort, splits, "params:seed", *model.inputs, *settings],
        output or evaluation_dataset(model),
        name=f"evaluate_{model.name}",
    )


def compute(
    name: str, pipeline: Pipeline, datasets: dict[str, Any], parameters: Mapping[str, Any]
) -> Any:
    """A dataset, made in memory by the pipeline's nodes from `datasets`, which collects them."""
    if name.startswith("params:"):
        return parameter_value(parameters, name.removeprefix("params:"))
    if name not in datasets:
        [node] = pipeline.only_nodes_with_outputs(name).nodes
        inputs = [compute(source, pipeline, datasets, parameters) for source in node.inputs]
        made = node.func(*inputs)
        datasets.update(zip(node.outputs, made if len(node.outputs) > 1 else [made], strict=True))
    return datasets[name]


def _evaluate(
    model: type[Model], cohort: Cohort, splits: list[Split], seed: int, *values: Any
) -> Evaluation | None:
    inputs, settings = values[: len(model.inputs)], values[len(model.inputs) :]
    return evaluate(model(*settings), cohort, splits, *inputs, seed=seed)
