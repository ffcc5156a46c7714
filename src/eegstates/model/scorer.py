from eegstates.evaluation.model import Saveable as Scorer

__all__ = ["Scorer"]
