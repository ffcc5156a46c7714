"""The Methods of the microstates report, from the settings of the run."""

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import Outcome
from eegstates.core.words import joined, percent
from eegstates.methods.microstates.analysis import Analysis
from eegstates.methods.microstates.maps import Maps
from eegstates.methods.microstates.preparation import max_bad_channels
from eegstates.methods.microstates.settings import MicrostateSettings, PreparationSettings
from eegstates.report.methods import pass_band_sentences
from eegstates.report.paper import Paper, method
from eegstates.report.parts import Parts


def microstate_methods(
    cohort: Cohort, maps: Maps, has_model: bool, analysis: Analysis, settings: MicrostateSettings
) -> Parts:
    measures = settings.measures
    filtering, *cleaning = _preparation(settings.preparation, len(cohort.channels))
    by_group = "For description alone, as many maps were also fitted to each group apart."
    further = [*cleaning, *([by_group] if analysis.group_maps else [])]
    further.append(
        f"Entropy, entropy rate (blocks of 1 to {measures.longest_block} samples), "
        "auto-information and G-tests of Markov order, stationarity "
        f"({measures.stationarity_seconds:g} s blocks) and symmetry used the unsmoothed sequence, "
        "because smoothing adds a memory of its own (von Wegner and Laufs, 2018)."
    )
    if measures.min_segment_ms:
        further.append(
            f"For all other measures, segments under {measures.min_segment_ms:g} ms went to the "
            "next best class."
        )
    sentences = [
        filtering,
        *pass_band_sentences(cohort),
        *_maps(maps, settings),
        "Each sample took the class of the map with which it correlated best, whatever the sign. "
        "Each class gave its explained variance, field power, coverage, duration, occurrence and "
        "transition probabilities.",
    ]
    tests = _tests(cohort.outcome, analysis, settings)
    paragraphs = [method("Microstates", sentences), method("Tests of the measures", tests)]
    if has_model:
        two = cohort.outcome.is_binary
        learner = (
            f"class-balanced logistic regression (penalty {settings.penalty:g})"
            if two
            else "ridge regression, with its penalty chosen by marginal likelihood,"
        )
        fitting = (
            f"The model was a {learner} on the standardised measures, with maps refitted on each "
            "split's training people, whose median stood in for a missing value."
        )
        paragraphs.append(method("Models", [fitting]))
        further.append("The ridge model of the checks took the measures under four fixed maps.")
    return Parts(methods=further, paper=Paper(sections=paragraphs))


def _tests(outcome: Outcome, analysis: Analysis, settings: MicrostateSettings) -> list[str]:
    within = " within groups" if outcome.has_groups else ""
    tables = {
        f"to the outcome by {outcome.rank_test}": analysis.groups,
        f"to clinical scores by Spearman correlations{within}": analysis.clinical,
    }
    rate, sentences = percent(settings.false_discovery_rate), []
    if tests := [text for text, table in tables.items() if len(table)]:
        sentences.append(
            f"The first visit's measures were related {joined(tests)}, without covariates and "
            f"with a two-stage adaptive false discovery rate of {rate} (Benjamini, Krieger and "
            "Yekutieli, 2006)."
        )
    if len(analysis.later):
        sentences.append(
            f"They were related{within} to each person's least-squares slope of a score, by "
            "Spearman correlations that allowed for unequal follow-up, at a false discovery rate "
            f"of {rate} (Benjamini and Hochberg, 1995)."
        )
    if len(analysis.stationarity.tests) or (analysis.symmetry and len(analysis.symmetry.tests)):
        sentences.append(
            "The shares of people whose transitions were asymmetric, or not stationary, by G-tests "
            "(von Wegner and Laufs, 2018) were compared by Fisher's exact tests, at a false "
            f"discovery rate of {rate} (Benjamini and Hochberg, 1995)."
        )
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
            f"with more than {max_bad_channels(channels, settings)} bad channels were excluded."
        )
    if settings.epoch_z:
        sentences.append(
            f"Epochs of {settings.epoch_seconds:g} s were rejected at a robust z above "
            f"{settings.epoch_z:g} in range, mean shift, variance or spectral spread."
        )
    return [*sentences, f"A condition needed {settings.min_seconds:g} s of clean signal."]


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
    else:
        sentences.append("That number was fixed beforehand, and not chosen by cross-validation.")
    return sentences
