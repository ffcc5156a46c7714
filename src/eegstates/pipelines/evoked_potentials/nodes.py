from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.parameters.evoked_potentials import EvokedPotentialSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.evaluation.evoked.prognosis import Prognosis
from eegstates.evaluation.evoked.registry import Registry
from eegstates.features.evoked_table import LimbFeatures, limb_features
from eegstates.report.evoked.report import prognosis_report
from eegstates.report.page import render


def describe_waveforms(registry: Registry, settings: EvokedPotentialSettings) -> LimbFeatures:
    return limb_features(registry.files, registry.traces, len(registry.visits), settings.traces)


def write_report(
    registry: Registry,
    features: LimbFeatures,
    prognosis: Prognosis,
    study: Study,
    settings: EvokedPotentialSettings,
    audit: AuditSettings,
    seed: int,
) -> Results:
    return render(
        prognosis_report(registry, features, prognosis, settings, audit, seed, study.simulated)
    )
