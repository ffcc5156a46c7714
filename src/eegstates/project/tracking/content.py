"""What an MLflow run holds: its parameters, name, metrics, description and files."""

import re
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eegstates.core.results import SUMMARY, Results, flattened

LONGEST_NAME = 200
_LEADING_FEATURES = 20
_LOGGED_FILES = ("report.html", "supplement.html", SUMMARY, "metrics.csv", "importances.csv")
# The study's keys that hold only the names of columns and groups. The others may hold paths,
# people's identifiers or dates.
_PUBLISHABLE_STUDY_KEYS = (
    "target",
    "treatment",
    "endpoints",
    "adjust",
    "match",
    "covariates",
    "clinical",
    "hold_out",
    "simulated",
)


@dataclass(frozen=True)
class RunDescription:
    """What is known of a run before it has results.

    Attributes:
        name: The user's name for it, or "".
        study: The study file's folder and name, in short.
        settings: Those of eegstates' own steps, by dotted key.
        private_settings: The study file's keys, the machine's and those of the user's pipelines.
        overridden: The keys given with `--params`.
    """

    name: str
    methods: tuple[str, ...]
    study: str
    output: str
    settings: dict[str, str]
    private_settings: dict[str, str]
    overridden: tuple[str, ...] = ()
    started_ms: int = field(default_factory=lambda: time.time_ns() // 10**6)

    def title(self, is_shared: bool) -> str:
        methods = ", ".join(self.methods)
        return methods if is_shared else f"{methods}: {self.study}"

    def parameters(self, is_shared: bool) -> dict[str, str]:
        publishable = [["study", key] for key in _PUBLISHABLE_STUDY_KEYS]
        return self.settings | {
            key: value
            for key, value in self.private_settings.items()
            if not is_shared or key.split(".")[:2] in publishable
        }


def parameter_texts(settings: Mapping[str, Any]) -> dict[str, str]:
    """Nested settings as MLflow's parameters, without those that are unset or switched off."""
    values = dict(flattened(dict(settings)))
    switches = [key for key in values if key.endswith(".enabled") and values[key] is False]
    switched_off = tuple(key.removesuffix("enabled") for key in switches)
    return {
        valid_key(key): str(value)[:500]
        for key, value in values.items()
        if value not in (None, []) and (key in switches or not key.startswith(switched_off))
    }


def run_name(
    title: str, parameters: dict[str, str], first_run: dict[str, str], overridden: tuple[str, ...]
) -> str:
    """The title, what differs from the first run of that title, and what else was overridden."""
    differing = [key for key in parameters if first_run and first_run.get(key) != parameters[key]]
    labels = [title]
    for key in dict.fromkeys([*differing, *map(valid_key, overridden)]):
        if key in parameters and not key.startswith(("execution.", "study.output")):
            value = parameters[key]
            labels.append(f"{key}={Path(value).name if Path(value).is_absolute() else value}")
    return ", ".join(labels)


def metrics(results: Results, prefix: str = "") -> Iterator[tuple[str, float, int]]:
    """Each metric's key, value and step. `prefix` keeps several methods apart in one run."""
    for section, name, value in _leading_scores(results.summary):
        yield f"{section}/{valid_key(prefix + name)}", value, 0
    for name, value in results.numbers.items():
        yield valid_key(prefix + name), value, 0
    if "metrics.csv" in results.files:
        table = results.table("metrics")
        for metric, scores in table.drop(columns="split").select_dtypes("number").items():
            for model, score, split in zip(table["model"], scores, table["split"], strict=True):
                yield valid_key(f"{prefix}splits.{model}.{metric}"), score, int(split)
    if "importances.csv" in results.files:
        table = results.table("importances").dropna(subset="importance")
        ranked = table.sort_values("importance", ascending=False, kind="stable")
        keys = set()
        for row in ranked.groupby("model").head(_LEADING_FEATURES).itertuples():
            key = valid_key(f"{prefix}importance.{row.model}.{row.feature}")
            while key in keys:  # names may differ only in characters that MLflow refuses
                key += "_"
            keys.add(key)
            yield key, row.importance, 0


def _leading_scores(summary: dict[str, Any]) -> Iterator[tuple[str, str, float]]:
    """The headline model's mean score, and the method's main comparison: section, name and value.

    MLflow sorts metrics by key and groups its charts by section, so these come first.
    """
    comparisons = summary.get("comparisons") or {}
    comparison_name = next(iter(comparisons), "")
    comparison = comparisons.get(comparison_name, {})
    metric = comparison.get("metric") or (summary.get("outcome") or {}).get("metric", "roc_auc")

    def estimate(model: str | None) -> dict[str, float]:
        return summary.get("models", {}).get(model, {}).get(metric, {})

    headline = estimate(summary.get("headline_model"))
    scores = [("1_mean", metric, headline.get("mean"))]
    scores += [("1_mean", f"{metric}.{end}", headline.get(end)) for end in ("low", "high")]
    for model in (comparison.get("reference"), comparison.get("model")):
        scores.append(("2_comparison", f"{model}.{metric}", estimate(model).get("mean")))
    for part in ("difference", "p"):
        scores.append(("2_comparison", f"{comparison_name}.{part}", comparison.get(part)))
    return ((section, name, value) for section, name, value in scores if value is not None)


def description(results: Mapping[str, Results]) -> str:
    """The answer in sentences, as Markdown in which the user's names stay plain text."""
    sentences = (sentence for method in results.values() for sentence in method.headline)
    text = "\n\n".join(sentences).replace("<", "&lt;")
    return re.sub(r"[\[\]`*\\]", r"\\\g<0>", text)[:5000]


def artifacts(results: Results) -> dict[str, bytes]:
    """The report, the figures and the tables of scores, by their path."""
    return {
        name: content
        for name, content in results.files.items()
        if name in _LOGGED_FILES or name.endswith((".png", ".svg"))
    }


def valid_key(name: str) -> str:
    """The name with the characters that MLflow refuses in a key replaced."""
    return re.sub(r"[^\w.\- ]|\.(?=\.)", "_", name)[:220]
