"""The microstate part of the methods paragraph, from the settings of the run."""

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import TwoGroups
from eegstates.core.words import joined, percent
from eegstates.methods.microstates.analysis import Analysis, Model
from eegstates.methods.microstates.maps import Maps
from eegstates.methods.microstates.preparation import most_bad_channels
from eegstates.methods.microstates.settings import MicrostateSettings, PreparationSettings


def microstate_methods(
    cohort: Cohort, maps: Maps, model: Model, analysis: Analysis, settings: MicrostateSettings
) -> list[str]:
    measures = settings.measures
    sentences = [
        *_preparation(settings.preparation, len(cohort.channels)),
        *_maps(maps, settings),
        "Each sample took the class of the map with which it correlated best.",
        f"Entropy, entropy rate (blocks of 1 to {measures.longest_block} samples), "
        "auto-information and G-tests of Markov order, stationarity "
        f"({measures.stationarity_seconds:g} s blocks) and symmetry used the unsmoothed sequence "
        "(von Wegner and Laufs, 2018).",
    ]
    if measures.min_segment_ms:
        sentences.append(
            f"For all other measures, segments under {measures.min_segment_ms:g} ms went to the "
            "next best class."
        )
    two = isinstance(cohort.outcome, TwoGroups)
    tests = ["Mann–Whitney tests" if two else "Rank tests"] * (not analysis.groups.empty)
    tests += ["Spearman correlations"] * (not analysis.clinical.empty)
    if tests:
        sentences.append(
            f"{joined(tests)} used first visits, with a two-stage adaptive false discovery rate of "
            f"{percent(settings.false_discovery_rate)} (Benjamini, Krieger and Yekutieli, 2006)."
        )
    if model.audit:
        learner = (
            f"class-balanced logistic regression (penalty {settings.penalty:g})"
            if two
            else "ridge regression, with its penalty chosen by marginal likelihood,"
        )
        sentences += [
            f"The model was a {learner} on the standardised measures, with maps refitted on each "
            "split's training people, whose median stood in for a missing value.",
            "The ridge model of the checks took the same measures under four fixed maps.",
        ]
    return sentences


def _preparation(settings: PreparationSettings, channels: int) -> list[str]:
    kind = "FIR" if settings.filter == "fir" else f"order-{settings.butterworth_order} Butterworth"
    low, high = settings.band_hz
    steps = [f"resampled to {settings.sfreq:g} Hz"] if settings.sfreq else []
    steps.append(f"filtered from {low:g} to {high:g} Hz (zero-phase {kind})")
    if settings.mains_hz:
        steps.append(f"notched at {joined([f'{hz:g}' for hz in settings.mains_hz])} Hz")
    steps.append("given the average reference")
    if settings.low_pass_hz:
        steps.append(f"low-passed at {settings.low_pass_hz:g} Hz")
    sentences = [f"Following Metzger and others (2024), the EEG was {joined(steps)}."]
    if settings.channel_z:
        sentences.append(
            f"Before referencing, noisy channels (robust z above {settings.channel_z:g}, or "
            f"correlation under {settings.channel_correlation:g}) were interpolated; recordings "
            f"with more than {most_bad_channels(channels, settings)} bad channels were excluded."
        )
    if settings.epoch_z:
        sentences.append(
            f"Epochs of {settings.epoch_seconds:g} s were rejected at a robust z above "
            f"{settings.epoch_z:g} in range, mean shift, variance or spectral spread."
        )
    return sentences


def _maps(maps: Maps, settings: MicrostateSettings) -> list[str]:
    peaks, fitting = settings.peaks, settings.maps
    number = f"Up to {peaks.per_person:,}" if peaks.per_person else "All"
    outliers = (
        f", without those {peaks.outlier_sd:g} SD above the mean," if peaks.outlier_sd else ""
    )
    scaled = ", with each person scaled to equal power" if fitting.equal_weight else ""
    sentences = [
        f"{number} peaks of global field power per person (smoothing window: "
        f"{peaks.smoothing_samples}; at least {peaks.min_distance_ms:g} ms apart){outliers} were "
        f"clustered into {len(maps.names)} maps by polarity-invariant k-means with "
        f"{fitting.restarts} starts (Pascual-Marqui, Michel and Lehmann, 1995){scaled}."
    ]
    if maps.choice is not None:
        tried = maps.choice["maps"]
        sentences.append(
            f"That number was chosen from {tried.min()} to {tried.max()} by {fitting.folds}-fold "
            "cross-validation."
        )
    return sentences
