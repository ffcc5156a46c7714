"""The audit of held-out predictions, with all its checks in one call."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import Outcome
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.study import Study
from eegstates.evaluation.audit.baselines import COVARIATES, baseline_predictions, baseline_tables
from eegstates.evaluation.audit.chance import AgainstChance, against_chance, is_cheap_to_refit
from eegstates.evaluation.audit.clinical import (
    ClinicalRelations,
    clinical_effects,
    relate_to_clinical,
)
from eegstates.evaluation.audit.comparable import among_comparable, within_levels
from eegstates.evaluation.audit.confounds import (
    UNLISTED,
    CollinearSite,
    Confound,
    check_confounds,
    find_collinear_site,
    with_doubts,
)
from eegstates.evaluation.audit.kinds import HeldOutScores, KindResults, kind_results
from eegstates.evaluation.audit.people import People
from eegstates.evaluation.audit.refits import Refit
from eegstates.evaluation.audit.sites import site_results
from eegstates.evaluation.audit.usefulness import (
    CalibrationLine,
    PredictiveValues,
    calibration_lines,
    predictive_values,
)
from eegstates.evaluation.change import Adjustment, without_first_score
from eegstates.evaluation.fold import left_unadjusted
from eegstates.evaluation.intervals import Comparison, Design, Estimate, compare, model_estimates
from eegstates.evaluation.loop import mean_scores
from eegstates.evaluation.metrics import rows_that_count, split_metrics, thresholds_of
from eegstates.evaluation.splits import Split
from eegstates.io.ingest.withheld import all_columns
from eegstates.stats.effects import outcome_effects
from eegstates.stats.unlisted import without_role
from eegstates.stats.variables import adjustable, variables

JOINT = "_covariates"  # ends the name of a model that sees the covariates beside the EEG


@dataclass(frozen=True)
class Audit:
    """The results of the audit. `predictions` and `metrics` include the baselines."""

    headline: str  # the model that the checks are about
    titles: dict[str, str]  # of the models in figures, by name
    settings: AuditSettings
    seed: int
    design: Design
    sites: list[tuple[str, ...]]  # held out in each split
    by_site: pd.DataFrame  # the headline model's `site_results`
    threshold: float  # the headline model's, as the mean over splits
    adjust: tuple[str, ...]  # taken out of every model's features
    unadjusted: dict[str, int]  # test people, by the column of `adjust` that was not taken out
    predictions: pd.DataFrame
    metrics: pd.DataFrame
    models: dict[str, dict[str, Estimate]]
    comparisons: list[Comparison]
    asked: int  # how many of the comparisons, from the first, the pipeline asked for
    added: Comparison | None  # the EEG and the covariates together, against the covariates
    confounds: list[Confound]
    collinear_site: CollinearSite | None
    within: pd.DataFrame  # the concordance at each level of a column that the score may restate
    results: KindResults
    calibration_lines: dict[str, CalibrationLine]
    predictive_values: PredictiveValues | None  # for two groups
    chance: AgainstChance
    effects: pd.DataFrame
    adjusted_for: list[str]  # in `effects`
    clinical: ClinicalRelations
    clinical_effects: pd.DataFrame

    @property
    def outcome(self) -> Outcome:
        """The outcome, with a row per person."""
        return self.design.outcome

    @property
    def score(self) -> Estimate:
        """The headline model's main metric."""
        return self.models[self.headline][self.outcome.metric]

    @property
    def above_chance(self) -> bool:
        """Whether the headline model does better than chance, for whatever reason."""
        return self.score.low > self.outcome.chance

    @property
    def rests_on_first_score(self) -> bool:
        """Whether the EEG seems to foretell a change only beside the score that it starts from."""
        gains = self.added is not None and self.added.low > 0
        checks = [c for c in self.confounds if c.baseline == COVARIATES]
        seems_to = gains or any(check.holds for check in checks)
        return bool(self.outcome.baseline_values()) and seems_to and not self.above_chance

    @property
    def holds_at_other_sites(self) -> bool:
        """Whether enough sites were held out to say that the result holds at sites like them."""
        is_tested = self.design.by_site and not (self.design.few_sites or self.collinear_site)
        return is_tested and self.above_chance

    @property
    def eeg_adds(self) -> bool:
        """Whether it is safe to say that the EEG improves on the covariates."""
        cleared = any(c.baseline == COVARIATES and c.verdict == "adds" for c in self.confounds)
        return self.added is not None and self.added.low > 0 and cleared


def audit(
    cohort: Cohort,
    study: Study,
    splits: list[Split],
    predictions: pd.DataFrame,
    headline: str,
    features: pd.DataFrame,
    settings: AuditSettings,
    seed: int,
    *,
    pairs: Sequence[tuple[str, str]] = (),
    described: pd.DataFrame | None = None,
    refit: Refit | None = None,
    titles: Mapping[str, str] | None = None,
) -> Audit:
    """Audit the held-out `predictions` of one or more models, above all the `headline` model.

    Args:
        features: A row per visit, learned from no label; NaN is allowed. They carry the ridge
            model's permutation test and learning curve.
        pairs: (model, reference) to compare. The headline model is compared with all others too.
        described: The features whose effect sizes are listed, if not `features`.
        refit: Fits the headline model again, for a permutation test and learning curve of its own.
        titles: Each model's label in figures, where that is not its name.
    """
    cohort = replace(cohort, covariates=tuple(study.covariates), site=study.hold_out)
    people, design = People.of(cohort, splits), Design.of(cohort, splits)
    outcome, level = people.outcome, settings.confidence
    columns = {name: variables(table) for name, table in baseline_tables(cohort).items()}
    baselines = baseline_predictions(cohort, splits, columns, settings.baseline_penalty)
    predictions = pd.concat([predictions, baselines], ignore_index=True)
    if outcome.is_binary and settings.threshold:
        predictions["threshold"] = settings.threshold
    first_visits = rows_that_count(predictions)
    threshold = round(
        float(thresholds_of(first_visits, settings.threshold).loc[headline].mean()), 9
    )
    metrics = split_metrics(first_visits, settings.threshold, outcome=outcome)
    models = model_estimates(metrics, design, level)
    scores = {model: people.scores(first_visits, model) for model in models}
    pairs, joint = list(dict.fromkeys(pairs)), _joint_pair(list(models), headline)
    others = [(headline, m) for m in models if m != headline and (m, headline) not in pairs]
    comparisons = {p: compare(first_visits, *p, design, level) for p in (*pairs, *others, *joint)}

    confound_rng, *_, site_rng = np.random.default_rng(seed).spawn(6)  # the rest are for `chance`
    per_person = {
        name: [v.of(people.rows) for v in predictors] for name, predictors in columns.items()
    }
    details = all_columns(cohort)
    unlisted = without_role(details, study).iloc[people.rows]
    checks = check_confounds(
        per_person, unlisted, scores[headline], people, design, settings, confound_rng
    )
    collinear_site = find_collinear_site(replace(cohort, details=details), people, site_rng)
    above_chance = models[headline][outcome.metric].low > outcome.chance
    restated = [unlisted[c.imbalanced_columns[0]] for c in checks if c.baseline == UNLISTED]
    codes = outcome.groups()[0]
    adjusters = adjustable(per_person.get(COVARIATES, []), [codes == g for g in np.unique(codes)])
    adjustment = Adjustment.of(adjusters, outcome)
    is_shown = above_chance
    if outcome.baseline_values() and (others_only := without_first_score(adjusters, outcome)):
        # Or a score that only reads age could seem to add something, thanks to the first score.
        held = among_comparable(
            scores[headline], others_only, [], design, settings.least_pairs, level
        )
        is_shown &= held.roc_auc is not None and held.roc_auc.low > 0.5
    described = (features if described is None else described).select_dtypes("number")
    means = mean_scores(cohort, predictions, headline)
    refit = refit if is_cheap_to_refit(design) else None
    return Audit(
        headline=headline,
        titles=dict(titles or {}),
        settings=settings,
        seed=seed,
        design=design,
        sites=[split.sites for split in splits],
        by_site=site_results(
            metrics.loc[metrics["model"] == headline, outcome.metric], people, splits, level
        ),
        threshold=threshold,
        adjust=cohort.adjust,
        unadjusted=left_unadjusted(cohort, splits),
        predictions=predictions,
        metrics=metrics,
        models=models,
        comparisons=list(comparisons.values()),
        asked=len(pairs),
        added=comparisons[joint[0]] if joint else None,
        confounds=with_doubts(checks, collinear_site, is_shown),
        collinear_site=collinear_site,
        within=_without_withheld_values(
            within_levels(scores[headline], restated, design, level), cohort
        ),
        results=kind_results(
            outcome, HeldOutScores(scores, first_visits, headline, design, settings)
        ),
        calibration_lines=calibration_lines(
            outcome, first_visits[first_visits["model"] == headline], level, design.efficiency
        ),
        predictive_values=_predictive_values(outcome, models[headline], settings.prevalence),
        chance=against_chance(cohort, people, design, features, refit, settings, seed),
        effects=adjustment.effects(
            partial(outcome_effects, described.iloc[people.rows], outcome, level=level)
        ),
        adjusted_for=adjustment.names,
        clinical=relate_to_clinical(
            cohort, study, means, means, settings.model_copy(update={"threshold": threshold})
        ),
        clinical_effects=clinical_effects(cohort, study, described, level),
    )


def _predictive_values(
    outcome: Outcome, scores: dict[str, Estimate], prevalence: float | None
) -> PredictiveValues | None:
    if not outcome.is_binary:
        return None
    share = prevalence or float(outcome.values.mean())
    return predictive_values(scores["sensitivity"], scores["specificity"], share)


def _joint_pair(models: list[str], headline: str) -> list[tuple[str, str]]:
    """The joint model, by preference the headline's own, with the baseline that it must beat."""
    joint = [
        name for name in (headline + JOINT, *models) if name.endswith(JOINT) and name in models
    ]
    return [(joint[0], COVARIATES)] if joint and COVARIATES in models else []


def _without_withheld_values(within: pd.DataFrame, cohort: Cohort) -> pd.DataFrame:
    """The levels of a column that has no role are numbered by size, and not named."""
    if within.empty or within["column"].iloc[0] not in cohort.withheld_headings:
        return within
    by_size = within.sort_values(["people", "mean"], ascending=False, ignore_index=True)
    return by_size.assign(level=[f"unnamed value {place + 1}" for place in by_size.index])
