"""Report sections on a registry of evoked potentials: what was measured and what was excluded."""

import pandas as pd

from eegstates.core.words import NO_VALUE, counted, listing, shortened
from eegstates.methods.evoked_potentials.features.table import LimbFeatures
from eegstates.methods.evoked_potentials.registry import Registry
from eegstates.methods.evoked_potentials.report.figures import OUTCOMES, draw_responses, draw_traces
from eegstates.methods.evoked_potentials.trace_list import CATEGORIES
from eegstates.methods.evoked_potentials.traces import LIMBS, SIDES
from eegstates.methods.evoked_potentials.trials import DUPLICATE
from eegstates.report.anonymous_tables import in_order_of_values
from eegstates.report.flow import flow_diagram
from eegstates.report.names import readable
from eegstates.report.page import Figure, Section, Spare, Table, Topic
from eegstates.report.paper import ESSENTIAL
from eegstates.report.style import WIDE

MOST_LEVELS = 8
TRACE_COLUMNS = [
    *("file", "trial", "subject", "session", "muscle", "side", "status", "note", "latency_ms"),
    *("amplitude_uv", "latency_source", "detected_latency_ms", "background_uv", "chosen"),
]


def account_sentences(registry: Registry) -> list[str]:
    """Sentences on how many traces and visits were read, and how many can be modelled."""
    traces, visits = registry.traces, registry.visits
    count = traces.loc[traces["trial"] > 0, "status"].value_counts()
    sentences = [
        f"{counted(count.sum(), 'trace')} of {counted(visits['subject'].nunique(), 'patient')} "
        f"at {counted(len(visits), 'visit')}: {count.get('used', 0) + count.get('measured', 0):,} "
        f"with a response, {count.get('absent', 0):,} without, and "
        f"{count.get('excluded', 0):,} excluded."
    ]
    if not registry.has_scores:
        return [*sentences, "The study file has no 'scores', so progression is not predicted."]
    used = visits[visits["status"] == "used"]
    return [
        *sentences,
        f"With all four limbs and an outcome: {counted(len(used), 'visit')} of "
        f"{counted(used['subject'].nunique(), 'patient')}. Disability progressed after "
        f"{used['label'].sum():.0f} of them"
        + (f" ({used['label'].mean():.0%})." if len(used) else "."),
    ]


def check_lines(registry: Registry) -> list[str]:
    """What `eegstates check` prints: who is in, who is out, and why."""
    traces, visits = registry.traces, registry.visits
    lines = account_sentences(registry)
    for problem, files in traces[traces["problem"] != ""].groupby("problem")["file"]:
        lines.append(
            f"Out: {counted(len(files), 'trace')} in {listing(files.unique(), 3)}. {problem}"
        )
    for note, files in _never_read(registry).groupby("note")["file"]:
        lines.append(f"Out: {counted(len(files), 'file')} ({listing(files, 3)}). {note}")
    for note, rows in visits[visits["status"] == "excluded"].groupby("note"):
        names = listing(rows["subject"] + (" " + rows["session"]).str.rstrip(), 5)
        lines.append(f"Out: {counted(len(rows), 'visit')} ({names}): {note}.")
    return lines + [
        f"{finding.level.capitalize()}: {finding.sentence}" for finding in registry.findings
    ]


def responses_section(registry: Registry, features: LimbFeatures) -> Section:
    traces = registry.traces
    valid = traces[traces["status"] != "excluded"]
    rows = [
        {
            "Muscle": muscle,
            "Side": side,
            "Traces": len(part),
            "No response": int(part["silent"].sum()),
            "Marked": int((part["latency_source"] == "marked").sum()),
            "Latency (ms)": _quartiles(part["latency_ms"], 1),
            "Amplitude (µV)": _quartiles(part.loc[~part["silent"], "amplitude_uv"], 0),
        }
        for (muscle, side), part in valid.groupby(["muscle", "side"])
    ]
    caption = "Traces that were not excluded, with medians and quartiles. traces.csv has each."
    blocks: list = [account_sentences(registry)[0], Spare([Table(caption, pd.DataFrame(rows))], 1)]
    responses = valid.loc[
        ~valid["silent"] & (valid["limb"] != ""), ["limb", "latency_ms", "amplitude_uv"]
    ]
    if len(responses):
        caption = "Traces from the largest to the smallest response, with their latencies marked."
        points = in_order_of_values(responses, "limb")
        blocks += [
            Spare([Figure("traces", caption, draw_traces, features.examples, (WIDE, 3.8))], 2),
            Spare([Figure("responses", "Every response.", draw_responses, points)]),
        ]
    return Section("Responses", blocks, Topic.PARTICIPANTS)


def patients_section(registry: Registry) -> Section:
    used = registry.visits[registry.visits["status"] == "used"]
    if used.empty:
        return Section("Patients", [])
    columns = {}
    for label, part in used.groupby("label"):
        latencies = {
            f"Latency, {limb} (ms)": part[[f"{limb}_{side}_latency_ms" for side in SIDES]].stack()
            for limb in LIMBS
        }
        measures = {"Age (years)": part["age"], "Baseline EDSS": part["baseline"], **latencies}
        columns[OUTCOMES[int(label)].capitalize()] = {
            "Visits": str(len(part)),
            "Patients": str(part["subject"].nunique()),
            **{name: _quartiles(values, 1) for name, values in measures.items()},
            **{
                f"{readable(name)}: {level}": f"{(part[name] == level).mean():.0%}"
                for name in CATEGORIES
                for level in sorted(used[name].value_counts().index[:MOST_LEVELS])
            },
        }
    caption = "Visits by outcome, as medians and quartiles, or shares. A patient can have both."
    table = Table(caption, pd.DataFrame(columns).reset_index(names="Measure"))
    blocks = [account_sentences(registry)[1], Spare([table], ESSENTIAL)]
    return Section("Patients", blocks, Topic.PARTICIPANTS)


def exclusions_section(registry: Registry) -> Section:
    traces, visits = registry.traces, registry.visits
    spare = (traces["status"] != "excluded") & ~traces["chosen"]
    fate = traces["problem"].mask(traces["chosen"], "Chosen to stand for its limb.")
    fate = fate.mask(fate.str.startswith(DUPLICATE), f"{DUPLICATE}another person.")
    fate = fate.mask(spare, "Measured; another trace stands for its limb.")
    fate = fate.mask(spare & (traces["limb"] == ""), "Measured; its muscle or side is unknown.")
    fate = fate.mask(traces["trial"] == 0, "A whole file that could not be read.")
    blocks: list = [
        "recordings.csv, traces.csv and visits.csv give the reason for each file, trace and visit.",
        Table("What became of the traces.", _tally(fate, "Traces")),
    ]
    if len(unread := traces.loc[traces["trial"] == 0, ["file", "problem"]]):
        blocks.append(Table("Files that could not be read.", unread.rename(columns=str.capitalize)))
    if len(skipped := _never_read(registry)):
        blocks.append(Table("Files left out before reading.", _tally(skipped["note"], "Files")))
    if registry.has_scores:
        fate = ("Left out: " + visits["note"] + ".").where(visits["note"] != "", "Modelled.")
        blocks.append(Table("What became of the visits.", _tally(fate, "Visits")))
        blocks.append(_flow_figure(visits))
    return Section("What is in, and what is out", blocks, Topic.PARTICIPANTS)


def _flow_figure(visits: pd.DataFrame) -> Figure:
    used = visits[visits["status"] == "used"]
    excluded = [("out", note, step_visits) for note, step_visits in visits.groupby("note") if note]
    rows = [
        (
            step,
            len(step_visits),
            shortened(str(note), 48),
            counted(step_visits["subject"].nunique(), "patient"),
        )
        for step, note, step_visits in [("listed", "", visits), *excluded, ("analysed", "", used)]
    ]
    data = pd.DataFrame(rows, columns=["step", "people", "reason", "groups"])
    progressed = f"{used['label'].sum():.0f} followed by progression"
    return flow_diagram(
        data, progressed, "The flow of visits, of which a patient may have several."
    )


def _never_read(registry: Registry) -> pd.DataFrame:
    return registry.account.iloc[len(registry.files) :]


def _tally(fates: pd.Series, unit: str) -> pd.DataFrame:
    return fates.value_counts().rename_axis("Fate").reset_index(name=unit)


def _quartiles(values: pd.Series, decimals: int) -> str:
    if values.isna().all():
        return NO_VALUE
    low, middle, high = (f"{q:.{decimals}f}" for q in values.quantile([0.25, 0.5, 0.75]))
    return f"{middle} ({low} to {high})"
