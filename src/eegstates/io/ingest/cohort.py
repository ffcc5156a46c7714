"""Ingestion: each file of a study is used, repaired with a note, or excluded with a reason."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import pandas as pd

from eegstates.core.cohort import ALL, Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code, Finding
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.preparation import Preparation
from eegstates.core.recording import Recording
from eegstates.core.study import Study
from eegstates.core.words import listing
from eegstates.io.ingest import stretches
from eegstates.io.ingest.acquisition import (
    acquisition_table,
    check_amplitudes,
    check_channel_order,
    has_mixed_references,
    mixed_set_ups,
)
from eegstates.io.ingest.candidates import Candidate, add_digests, remaining, scan_entries
from eegstates.io.ingest.duplicates import resolve_duplicates
from eegstates.io.ingest.families import with_families
from eegstates.io.ingest.inclusion_log import (
    exclusions_table,
    file_table,
    recordings_table,
    unmatched_findings,
)
from eegstates.io.ingest.matching import matched
from eegstates.io.ingest.montage import choose_montage
from eegstates.io.ingest.own_features import lacking_features
from eegstates.io.ingest.participant_table import ParticipantTable, read_participant_table
from eegstates.io.ingest.pass_band import share_pass_band
from eegstates.io.ingest.preparing import prepare_candidates
from eegstates.io.ingest.presumed import ModelConditions, exclude_untold, withdraw_contradicted
from eegstates.io.ingest.quality import measure_quality
from eegstates.io.ingest.segment_tables import behaviour_table, segments_table
from eegstates.io.ingest.segmenting import (
    add_timelines,
    select_rest,
    settle_segments,
    unequal_exclusions,
)
from eegstates.io.ingest.set_up_rules import apply_header_rules, apply_set_up_rules
from eegstates.io.ingest.unlisted import unlisted_findings
from eegstates.io.ingest.withheld import without_roleless_columns
from eegstates.runtime import cache

_RARE = 0.1  # of the visits


def ingest(
    study: Study,
    settings: IngestionSettings,
    channels: Sequence[str] | None = None,
    preparation: Preparation | None = None,
    *,
    anonymous_notes: bool = False,
    model_conditions: ModelConditions | None = None,
) -> Cohort:
    """Read a study's tables, and scan and prepare its files.

    A saved model fixes `channels`, and the conditions of the eyes in `preparation`.

    Mistakes in the study or its tables raise before any signal is read. A bad file never raises,
    and neither does a cohort that ends up empty. With `anonymous_notes`, the note on a file names
    no other file or person, so that it can stand on its owner's page.
    """
    participants = read_participant_table(study)
    participants.require_planned(study)
    preparation = preparation or Preparation(reference=settings.reference, repair_channels=True)
    add_digests(participants.entries)
    # The whole cohort is kept, so that a rerun only reads the tables and looks at the files' times.
    plain_study = study.model_copy(update={"parameters": {}})
    job = (
        plain_study,
        participants,
        settings,
        channels,
        preparation,
        anonymous_notes,
        model_conditions,
    )
    [path] = cache.entry_paths(_from_files, [job])
    if (cached_cohort := cache.load_entry(path)) is not cache.MISSING:
        return cached_cohort
    cohort = _from_files(*job)
    remarks = (text for entry in participants.entries for text in (entry.reason, *entry.notes))
    is_lasting = not any(isinstance(text, cache.Transient) for text in remarks)
    return cache.compute_entry(path if is_lasting else None, lambda: cohort)


def _from_files(
    study: Study,
    participants: ParticipantTable,
    settings: IngestionSettings,
    channels: Sequence[str] | None,
    preparation: Preparation,
    anonymous_notes: bool,
    model_conditions: ModelConditions | None,
) -> Cohort:
    candidates = scan_entries(study, participants.entries)
    apply_header_rules(participants.rules, candidates)
    for candidate in candidates:
        _check_rate(candidate, settings)
    is_fixed, repairs = channels is not None, preparation.repair_channels
    montage, findings = choose_montage(remaining(candidates), channels, settings, repairs)
    if not is_fixed and len(montage) > 1 and has_mixed_references(remaining(candidates)):
        preparation = preparation.model_copy(update={"reference": "average"})
    for candidate in remaining(candidates):
        _add_recording(candidate, montage, study, settings, preparation)
    findings += check_amplitudes(remaining(candidates), settings)
    findings += check_channel_order(
        remaining(candidates), participants.groups.of, settings, is_fixed
    )
    findings += resolve_duplicates(
        candidates, participants.entries, participants.labels, anonymous_notes
    )
    if model_conditions and model_conditions.are_presumed:
        withdraw_contradicted(remaining(candidates), study, settings)
    untimed = [candidate for candidate in remaining(candidates) if not candidate.timeline]
    add_timelines(untimed, study, participants.corrections)
    if model_conditions:
        exclude_untold(remaining(candidates), model_conditions.names)
    offered = participants.visits()
    select_rest(remaining(candidates), study, settings, is_fixed)
    findings += unequal_exclusions(offered, participants.visits(), participants.target)
    usable = remaining(candidates)
    prepare_candidates(usable)
    settle_segments(usable, settings)
    facts = file_table(usable)
    apply_set_up_rules(participants.rules, usable, facts)
    if settings.share_pass_band:
        fixed = preparation.pass_band_hz if is_fixed else None
        findings += share_pass_band(remaining(candidates), fixed)
    findings += mixed_set_ups(remaining(candidates), preparation)
    findings += _unseen_annotations(study, candidates)
    account = recordings_table(participants.entries, candidates, usable, facts)
    cohort = _assembled(study, participants, remaining(candidates), montage, account, findings)
    cohort = replace(cohort, segments=segments_table(candidates))
    if study.match and cohort.has_outcome:
        cohort = matched(cohort, study.match)
    cohort = with_families(cohort, study)
    unlisted = unlisted_findings(study, cohort.visits, cohort.details, cohort.target)
    lacking = lacking_features(cohort.own_features, cohort.visits)
    cohort = replace(cohort, findings=[*cohort.findings, *unlisted, *lacking])
    return without_roleless_columns(cohort, participants.details, study)


def _assembled(
    study: Study,
    participants: ParticipantTable,
    used: list[Candidate],
    montage: tuple[str, ...],
    account: pd.DataFrame,
    findings: list[Finding],
) -> Cohort:
    by_visit: dict[tuple[str, str], list[Candidate]] = {}
    for candidate in sorted(used, key=lambda c: (c.entry.condition.lower(), c.entry.file)):
        visit = candidate.entry.subject, candidate.entry.session
        by_visit.setdefault(visit, []).append(candidate)
    kept, names = participants.remaining, participants.groups.names
    visits = [by_visit[visit] for visit in participants.details.index[kept]]
    recordings = [[c.recording for c in visit if c.recording] for visit in visits]
    conditions = sorted({c for visit in recordings for r in visit for c in r.conditions})
    unmatched = unmatched_findings(participants.entries, participants.absent)
    facts = acquisition_table(visits)
    # What cleaning removed is the person's doing, except for bad channels.
    removed = facts.filter(regex="^cleaned_(?!channels)")
    return Cohort(
        visits=participants.visits(),
        details=participants.details[kept].reset_index(drop=True),
        acquisition=facts.drop(columns=removed.columns),
        behaviour=behaviour_table(visits).join(removed),
        originals=[{c.entry.file: c.original for c in visit if c.original} for visit in visits],
        recordings=recordings,
        account=account,
        exclusions=exclusions_table(participants.entries, participants.absent, participants.groups),
        channels=montage,
        conditions=tuple(conditions) or (ALL,),
        group_names=(names[0], "/".join(names[1:])),
        findings=[*participants.log.findings, *findings, *unmatched, *_rare_conditions(recordings)],
        target=participants.target,
        covariates=study.covariates,
        adjust=participants.adjust,
        site=study.hold_out,
        arms=participants.arms,
        own_features=participants.features[kept].reset_index(drop=True),
        reading=participants.log.table(),
        **participants.timeline_tables(),
    )


def _check_rate(candidate: Candidate, settings: IngestionSettings) -> None:
    if (sfreq := candidate.scan.selection.sfreq) < settings.min_sfreq:
        candidate.entry.exclude(
            "signal",
            f"Its rate, {sfreq:g} Hz, is below ingestion.min_sfreq ({settings.min_sfreq:g}).",
        )


def _add_recording(
    candidate: Candidate,
    montage: tuple[str, ...],
    study: Study,
    settings: IngestionSettings,
    preparation: Preparation,
) -> None:
    """Give the candidate its `Recording`, or exclude it where no usable stretch remains."""
    entry, scan, selection = candidate.entry, candidate.scan, candidate.scan.selection
    if preparation.reference == "average" and (selection.bipolar or len(montage) < 2):
        raise EegstatesError(
            "ingestion.reference: bipolar or single channels have no average reference. "
            "Set it to recorded."
        )
    present = {name: candidate.live[name] for name in montage if name in candidate.live}
    rows = list(present.values())
    cutting = stretches.cut(scan, rows, candidate.annotations, entry.condition, study, settings)
    entry.notes += cutting.notes
    if cutting.reason:
        entry.exclude("signal", cutting.reason)
        return
    candidate.cutting = cutting
    candidate.quality = measure_quality(scan, present, cutting.stretches, settings)
    if noisy := list(compress(present, candidate.quality.noisy)):
        entry.notes.append(f"Far louder than the other channels, but kept: {listing(noisy)}.")
    candidate.recording = candidate.original = Recording(
        path=str(entry.path),
        digest=candidate.digest,
        sfreq=selection.sfreq,
        channels=montage,
        stretches=cutting.stretches,
        events=stretches.events(candidate.annotations, study, selection.sfreq, selection.samples),
        interpolated=tuple(name for name in montage if name not in candidate.live),
        reading={
            "signal": entry.signal,
            "own_unit": entry.own_unit,
            "samples": selection.samples,
            "rows": [selection.rows[row] for row in rows],
            "scales": [selection.scales[row] for row in rows],
            "reference": selection.reference,
        },
        preparation=preparation,
    )


def _unseen_annotations(study: Study, candidates: list[Candidate]) -> list[Finding]:
    """A finding on annotations that the study names and no recording has: likely misspelt."""
    seen = {annotation.text for candidate in candidates for annotation in candidate.annotations}
    conditions = {name for c in candidates if c.recording for name in c.recording.conditions}
    groups = [words for name, words in study.conditions.items() if name.lower() not in conditions]
    groups += [
        *study.events.values(),
        *(w for rule in study.exclude for w in (rule.start, rule.to)),
    ]
    unseen = [f"'{words[0]}'" for words in groups if words and not seen.intersection(words)]
    sentence = (
        f"No recording has the annotation {listing(dict.fromkeys(unseen))}, which the study names. "
        "Check the spelling; `eegstates init` lists the annotations."
    )
    return [Finding(Code.ANNOTATION_NOT_FOUND, sentence)] if unseen and candidates else []


def _rare_conditions(visits: list[list[Recording]]) -> list[Finding]:
    """A finding on conditions that nearly every visit lacks, which are likely misspelt."""
    visit_counts = Counter(
        name for visit in visits for name in {c for r in visit for c in r.conditions}
    )
    rare = [
        f"'{name}' ({n})" for name, n in sorted(visit_counts.items()) if n <= _RARE * len(visits)
    ]
    sentence = (
        f"Few of the {len(visits)} visits have the condition {listing(rare)}. Correct its "
        "spelling, or leave it out of the study."
    )
    return [Finding(Code.RARE_CONDITION, sentence)] if rare else []
