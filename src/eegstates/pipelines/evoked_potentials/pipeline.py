from kedro.pipeline import Node, Pipeline

from eegstates.methods.evoked_potentials.features.table import limb_features
from eegstates.methods.evoked_potentials.prognosis import evaluate_prognosis
from eegstates.methods.evoked_potentials.registry import read_registry
from eegstates.methods.evoked_potentials.report.report import prognosis_report

REGISTRY = "evoked_potentials_registry"
FEATURES = "evoked_potentials_features"
PROGNOSIS = "evoked_potentials_prognosis"
SETTINGS = "params:evoked_potentials"


def create_pipeline() -> Pipeline:
    return Pipeline(
        [
            Node(
                read_registry, ["params:study", SETTINGS], REGISTRY, name="read_evoked_potentials"
            ),
            Node(limb_features, [REGISTRY, SETTINGS], FEATURES, name="describe_waveforms"),
            Node(
                evaluate_prognosis,
                [REGISTRY, FEATURES, SETTINGS, "params:audit", "params:seed"],
                PROGNOSIS,
                name="predict_progression",
            ),
            Node(
                prognosis_report,
                [
                    REGISTRY,
                    FEATURES,
                    PROGNOSIS,
                    "params:study",
                    SETTINGS,
                    "params:audit",
                    "params:seed",
                ],
                "evoked_potentials_results",
                name="report_evoked_potentials",
            ),
        ]
    )
