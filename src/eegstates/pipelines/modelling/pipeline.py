from kedro.pipeline import Node, Pipeline

from eegstates.evaluation.markers.relations import relate_markers
from eegstates.evaluation.model import Refittable
from eegstates.markers.cohort import measure_markers
from eegstates.methods.brain_states.description import describe_groups, state_stability
from eegstates.methods.brain_states.gain import state_gains
from eegstates.methods.brain_states.models import BandsStates
from eegstates.methods.brain_states.overview import compare_states, describe_states
from eegstates.methods.brain_states.predictor import held_out_predictor
from eegstates.methods.brain_states.unlabelled import map_people
from eegstates.pipelines.modelling import nodes
from eegstates.pipelines.modelling.report import write_report
from eegstates.pipelines.models import evaluation_dataset, model_node
from eegstates.pipelines.own import own_pipeline
from eegstates.pipelines.publishing import outputs_pipeline
from eegstates.project.models import MODELS


def create_pipeline() -> Pipeline:
    return _models() + own_pipeline() + _description() + outputs_pipeline()


def _models() -> Pipeline:
    """A node for each registered model, and the audit of them all."""
    audit_inputs = {name: name for name in ("cohort", "splits", "evaluations", "own_features")}
    audit_inputs |= {"amplitudes": "state_amplitudes", "parameters": "parameters"}
    audit_inputs |= {
        n: n for model in MODELS if issubclass(model, Refittable) for n in model.inputs
    }
    return Pipeline(
        [
            *map(model_node, MODELS),
            Node(
                nodes.collect_evaluations,
                ["given_evaluations", *map(evaluation_dataset, MODELS)],
                "evaluations",
                name="collect_evaluations",
            ),
            Node(nodes.audit_models, audit_inputs, "audit", name="audit_models"),
        ]
    )


def _description() -> Pipeline:
    """What the report shows beside the scores, and the report."""
    return Pipeline(
        [
            Node(state_gains, "audit", "state_gains", name="compare_with_bands"),
            Node(
                held_out_predictor,
                ["cohort", "splits", "state_amplitudes", "params:modelling.umap", "params:seed"],
                ["predictor", "unsupervised_embedding"],
                name="fit_predictor",
            ),
            Node(
                describe_groups,
                [
                    "cohort",
                    "state_amplitudes",
                    "unsupervised_embedding",
                    "params:spectral",
                    "params:modelling",
                    "params:seed",
                ],
                "group_description",
                name="describe_groups",
            ),
            Node(
                state_stability,
                ["cohort", "splits", "state_models", "state_sequences"],
                "state_stability",
                name="measure_state_stability",
            ),
            Node(
                nodes.relate_predictor,
                [
                    "cohort",
                    "predictor",
                    evaluation_dataset(BandsStates),
                    "params:study",
                    "params:audit",
                ],
                "clinical_relations",
                name="relate_predictor",
            ),
            Node(
                nodes.follow_people,
                [
                    "cohort",
                    "feature_table",
                    "predictor",
                    "audit",
                    "markers",
                    "params:study",
                    "params:spectral",
                    "params:longitudinal",
                ],
                "course_over_time",
                name="follow_people",
            ),
            Node(measure_markers, ["cohort", "params:spectral"], "markers", name="measure_markers"),
            Node(
                relate_markers,
                ["cohort", "markers", "params:audit", "params:seed"],
                "marker_relations",
                name="relate_markers",
            ),
            Node(
                map_people,
                [
                    "cohort",
                    "state_amplitudes",
                    "markers",
                    "params:study",
                    "params:modelling.umap",
                    "params:seed",
                ],
                "people_map",
                name="map_people",
            ),
            Node(
                describe_states,
                [
                    "cohort",
                    "state_models",
                    "state_sequences",
                    "state_amplitudes",
                    "feature_table",
                    "course_over_time",
                    "hidden_description",
                    "people_map",
                ],
                "state_description",
                name="describe_states",
            ),
            Node(
                compare_states,
                [
                    "predictor",
                    "clinical_relations",
                    "group_description",
                    "state_stability",
                    "state_gains",
                ],
                "state_comparison",
                name="compare_states",
            ),
            Node(
                write_report,
                [
                    "cohort",
                    "evaluations",
                    "audit",
                    "state_description",
                    "state_comparison",
                    "markers",
                    "marker_relations",
                    "own_models",
                    "current_robustness",
                    "parameters",
                ],
                "brain_states_results",
                name="report_brain_states",
            ),
        ]
    )
