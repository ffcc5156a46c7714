from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.methods.evoked_potentials.features.table import LimbFeatures, limb_features
from eegstates.methods.evoked_potentials.prognosis import Prognosis
from eegstates.methods.evoked_potentials.registry import Registry
from eegstates.methods.evoked_potentials.report.report import prognosis_report
from eegstates.methods.evoked_potentials.settings import EvokedPotentialSettings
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
    return render(prognosis_report(registry, features, prognosis, settings, audit, seed, study))
