from kedro.pipeline import Node, Pipeline

from eegstates.evaluation.markers.relations import relate_markers
from eegstates.markers.cohort import measure_markers
from eegstates.methods.brain_states.description import describe_groups, state_stability
from eegstates.methods.brain_states.gain import state_gains
from eegstates.methods.brain_states.models import boosted_scores, held_out_predictor
from eegstates.methods.brain_states.scorer import headline_scorer
from eegstates.methods.brain_states.search import search_states
from eegstates.pipelines.modelling import nodes
from eegstates.pipelines.own import own_pipeline
from eegstates.pipelines.publishing import outputs_pipeline


def create_pipeline() -> Pipeline:
    around = own_pipeline() + outputs_pipeline()
    return around + Pipeline(
        [
            Node(
                boosted_scores,
                [
                    "cohort",
                    "splits",
                    "state_amplitudes",
                    "params:modelling.catboost",
                    "params:seed",
                ],
                "boosted_scores",
                name="fit_catboost",
            ),
            Node(
                nodes.fit_full_model,
                [
                    "cohort",
                    "full_features",
                    "splits",
                    "params:study",
                    "params:ingestion",
                    "params:spectral",
                    "params:full",
                ],
                "full_model",
                name="fit_full",
            ),
            Node(
                nodes.score_hidden_states,
                ["cohort", "splits", "state_amplitudes", "hidden_decoding"],
                "hidden_scores",
                name="score_hidden_states",
            ),
            Node(
                headline_scorer,
                [
                    "cohort",
                    "state_models",
                    "state_amplitudes",
                    "hidden_decoding",
                    "params:states",
                    "params:features",
                    "params:modelling",
                    "params:seed",
                ],
                "states_scorer",
                name="fit_states_scorer",
            ),
            Node(
                nodes.choose_saved_model,
                [
                    "cohort",
                    "full_model",
                    "states_scorer",
                    "params:modelling.headline",
                    "params:study",
                    "params:ingestion",
                    "params:spectral",
                ],
                "headline_model",
                name="choose_headline",
            ),
            Node(state_gains, "audit", "state_gains", name="compare_with_bands"),
            Node(
                held_out_predictor,
                ["cohort", "splits", "state_amplitudes", "params:modelling.umap", "params:seed"],
                "predictor",
                name="fit_predictor",
            ),
            Node(
                search_states,
                [
                    "cohort",
                    "spectra",
                    "splits",
                    "params:states",
                    "params:features",
                    "params:modelling",
                    "params:seed",
                ],
                "state_search",
                name="search_states",
            ),
            Node(
                describe_groups,
                [
                    "cohort",
                    "state_amplitudes",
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
                name="compare_states",
            ),
            Node(
                nodes.audit_models,
                [
                    "cohort",
                    "splits",
                    "state_amplitudes",
                    "boosted_scores",
                    "hidden_scores",
                    "headline_model",
                    "full_model",
                    "full_features",
                    "state_search",
                    "own_models",
                    "params:study",
                    "params:spectral",
                    "params:full",
                    "params:audit",
                    "params:seed",
                ],
                "audit",
                name="audit_models",
            ),
            Node(
                nodes.relate_predictor,
                ["cohort", "predictor", "boosted_scores", "params:study", "params:audit"],
                "clinical_relations",
                name="relate_predictor",
            ),
            Node(
                nodes.follow_people,
                [
                    "cohort",
                    "feature_table",
                    "predictor",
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
                nodes.write_report,
                [
                    "cohort",
                    "state_models",
                    "state_sequences",
                    "state_amplitudes",
                    "feature_table",
                    "course_over_time",
                    "audit",
                    "full_model",
                    "predictor",
                    "clinical_relations",
                    "group_description",
                    "state_stability",
                    "state_search",
                    "hidden_description",
                    "state_gains",
                    "headline_model",
                    "markers",
                    "marker_relations",
                    "own_models",
                    "parameters",
                ],
                "brain_states_results",
                name="report_brain_states",
            ),
        ]
    )
