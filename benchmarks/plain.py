"""A stand-in for the baseline: the brain-states study with each library at its defaults.

It has no audit and no report. Usage: `python plain.py TABLE [--ica]`, for a CSV of `file, subject,
condition, patient`. `--ica` removes blinks with MNE's ICA. It prints the mean ROC AUCs as JSON.
"""

import json
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from catboost import CatBoostClassifier
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import train_test_split
from umap import UMAP

EDGES_HZ = (0, 4, 8, 14, 32, 45)
STATES, CHANNEL_GROUPS, SPLITS = 8, 4, 30


def measured(path: Path) -> pd.Series:
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error").pick(range(19))
    if "--ica" in sys.argv:
        ica = mne.preprocessing.ICA(n_components=15, random_state=0, verbose="error")
        ica.fit(raw.copy().filter(l_freq=1, h_freq=None, verbose="error"), verbose="error")
        blinks, _ = ica.find_bads_eog(raw, ch_name=raw.ch_names[0], verbose="error")
        ica.apply(raw, exclude=blinks, verbose="error")
    length = round(1.953125 * raw.info["sfreq"])
    spectrum = raw.compute_psd(
        n_fft=length, n_overlap=length // 2, window="hann", average=None, verbose="error"
    )
    band = np.digitize(spectrum.freqs, EDGES_HZ)
    amplitudes = np.sqrt(spectrum.get_data()) + 1e-12
    levels = np.log([amplitudes[:, band == b].mean(axis=1) for b in range(1, len(EDGES_HZ))])
    return pd.Series({"levels": levels.T, "similarity": np.corrcoef(raw.get_data())})


def by_state(files: pd.DataFrame, training: pd.Series) -> list[np.ndarray]:
    """For each file, the mean of (windows, channels, bands) levels in each state."""
    clustering = AgglomerativeClustering(CHANNEL_GROUPS, metric="precomputed", linkage="average")
    group = clustering.fit_predict(1 - np.mean(list(files["similarity"][training]), axis=0))
    averaging = np.eye(CHANNEL_GROUPS)[group] / np.bincount(group)
    windows = files["levels"].map(lambda own: (averaging.T @ own).reshape(len(own), -1))
    states = KMeans(STATES, n_init=10, random_state=0).fit(np.vstack(windows[training]))
    means = (
        pd.DataFrame(levels.mean(axis=1)).groupby(states.predict(own)).mean()
        for levels, own in zip(files["levels"], windows, strict=True)
    )
    return [table.reindex(range(STATES)).to_numpy() for table in means]


def main(table: Path) -> None:
    files = pd.read_csv(table).sort_values(["subject", "condition"], ignore_index=True)
    files = files.join(files["file"].apply(lambda name: measured(table.parent / name)))
    person, names = pd.factorize(files["subject"])
    ill, aucs = files["patient"].groupby(person).max().to_numpy(), []
    features = {"bands": [levels.mean(axis=(0, 1)) for levels in files["levels"]]}
    for seed in range(SPLITS):
        people = range(len(names))
        train, test = train_test_split(people, test_size=0.4, stratify=ill, random_state=seed)
        features["bands_states"] = by_state(files, np.isin(person, train))
        aucs.append({})
        for name, by_file in features.items():
            values = np.reshape(by_file, (len(names), -1))
            trees = CatBoostClassifier(silent=True, allow_writing_files=False)
            scores = trees.fit(values[train], ill[train]).predict_proba(values[test])[:, 1]
            aucs[-1][f"{name}.roc_auc"] = roc_auc_score(ill[test], scores)
    filled = np.where(np.isnan(values), np.nanmean(values, axis=0), values)
    UMAP().fit(filled)
    UMAP().fit(filled[train], ill[train]).transform(filled[test])
    print(json.dumps({"scores": pd.DataFrame(aucs).mean().to_dict()}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
