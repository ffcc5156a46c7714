"""The registered models. Their nodes, the audit, the report and `predict` derive from these."""

from collections.abc import Iterator

from eegstates.core.errors import EegstatesError
from eegstates.evaluation.model import Model, Saveable
from eegstates.methods.brain_states.hidden.classifier import BandsRidge, HiddenStatesModel
from eegstates.methods.brain_states.models import Bands, BandsStates
from eegstates.methods.brain_states.search import TunedStates
from eegstates.methods.cross_spectral.joint import FullWithCovariates
from eegstates.methods.cross_spectral.model import Full
from eegstates.methods.own.models import OwnFeatures

# Those of the default study, in the order of its tables.
MODELS: tuple[type[Model], ...] = (
    Bands,
    BandsStates,
    TunedStates,
    BandsRidge,
    HiddenStatesModel,
    Full,
    FullWithCovariates,
    OwnFeatures,
)


def other_models() -> tuple[type[Model], ...]:
    """Those of the other pipelines, imported here so that the default study does not wait."""
    from eegstates.methods.descriptors.models import MODELS as DESCRIPTOR_MODELS
    from eegstates.methods.microstates.model import MicrostateModel

    return (MicrostateModel, *DESCRIPTOR_MODELS)


def all_models() -> Iterator[type[Model]]:
    yield from MODELS
    yield from other_models()


def headline_models() -> dict[str, type[Model]]:
    """Those that `modelling.headline` can name, by their name."""
    return {model.name: model for model in MODELS if model.saved_as}


def saved_class(name: str) -> type[Saveable]:
    """The class that a saved model of this name is read into."""
    for model in all_models():
        if model.name == name and model.saved_as:
            return model.saved_as
    raise EegstatesError(f"This eegstates knows no model called '{name}'. Upgrade eegstates.")
