"""The finding that names the keys of a study file which a method ignores."""

from collections.abc import Collection

from eegstates.core.findings import Code, Finding
from eegstates.core.study import Study
from eegstates.core.words import joined

# Keys that only some methods act on, and what their being ignored means for a result.
_CONSEQUENCES = {
    "target": "",
    "covariates": "",
    "clinical": "",
    "match": "Nobody was matched.",
    "adjust": "Nothing here is adjusted.",
    "features": "Your own features are modelled by the default pipeline.",
    "treatment": "The treatment's effect is estimated by --pipelines trial.",
    "endpoints": "",
}
READ_INTO_COHORT = ("target", "covariates", "clinical", "match")
_CONFOUND_CONTROLS = ("match", "adjust")  # ignoring these could mislead a reader


def unused_keys(study: Study, used: Collection[str]) -> list[Finding]:
    """A finding on the keys that the study sets but that are not among those `used`."""
    keys = [key for key in _CONSEQUENCES if getattr(study, key) and key not in used]
    if not keys:
        return []
    sentences = [f"This analysis makes no use of the study's {joined([f'`{k}`' for k in keys])}."]
    sentences += filter(None, map(_CONSEQUENCES.get, keys))
    misleads = any(key in _CONFOUND_CONTROLS for key in keys)
    return [Finding(Code.UNUSED_KEYS, " ".join(sentences), "warning" if misleads else "note")]
