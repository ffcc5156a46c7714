"""Reading a study file's YAML, without the automatic typing that surprises its authors."""

import re
from pathlib import Path
from typing import Any

import yaml

from eegstates.core.errors import EegstatesError

FILL_IN = "FILL_IN"  # what `eegstates init` writes where it cannot guess
_MOST_BYTES = 2**20
_MOST_VALUES = 100_000
_TYPED_BY_YAML = {"timestamp": None, "bool": "true|false", "int": "-?(0|[1-9][0-9]{0,17})"}


class _Loader(yaml.SafeLoader):
    """A YAML loader in which `007` and `no` stay text, and a repeated key is an error."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> str:
        tag = super().resolve(kind, value, implicit)
        prefix, _, name = tag.rpartition(":")
        if name in _TYPED_BY_YAML and not re.fullmatch(_TYPED_BY_YAML[name] or "", value.lower()):
            return f"{prefix}:str"
        return tag

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key '{key.value}' stands twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise EegstatesError(f"Cannot read the study file {path}: {error.strerror}.") from None
    if len(raw) > _MOST_BYTES:
        raise EegstatesError(f"{path} is over 1 MB, too large for a study file.")
    try:
        text = raw.decode("utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    try:
        values = yaml.load(text.replace("\u00a0", " "), _Loader)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise EegstatesError(f"{path} is not valid YAML{_yaml_problem(error, text)}") from None
    if not isinstance(values, dict):
        raise EegstatesError(f"{path} is not a study file. It needs at least `recordings: FOLDER`.")
    _check_values(values, path, text)
    return {key: value for key, value in values.items() if value is not None}


def _yaml_problem(error: Exception, text: str) -> str:
    """The end of an error message: the line, the parser's complaint and any hint."""
    if not isinstance(error, yaml.MarkedYAMLError) or not error.problem_mark:
        return "."
    line = "".join(text.split("\n")[error.problem_mark.line :][:1])
    hint = ""
    if re.match(r"\s*pattern:\s*[{*]", line) or "\\" in line:
        hint = " Put single quotation marks around the value."
    return f", line {error.problem_mark.line + 1}: {error.problem}.{hint}"


def _check_values(values: dict[str, Any], path: Path, text: str) -> None:
    """Refuse what is still to be filled in, and aliases that multiply into a vast tree."""
    pending = list(values.items())
    for count, (key, value) in enumerate(pending):
        if count > _MOST_VALUES or len(pending) > _MOST_VALUES:
            raise EegstatesError(f"{path} has more than {_MOST_VALUES:,} values.")
        if value == FILL_IN:
            last_key = re.escape(str(key).rpartition(".")[2])
            comment = re.search(rf"(?m)^[^#\n]*{last_key}: {FILL_IN}.*?  # (.*)", text)
            cause = f" {comment[1].strip()}" if comment else ""
            raise EegstatesError(f"{path}: replace {FILL_IN} at '{key}'.{cause}")
        if isinstance(value, dict):
            pending += [(f"{key}.{name}"[:100], item) for name, item in value.items()]
        elif isinstance(value, list):
            pending += [(key, item) for item in value]
