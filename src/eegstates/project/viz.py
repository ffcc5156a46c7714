"""A hook of the `kedro` command: `--params` takes lists, and `kedro viz` checks the study first.

kedro-viz reads the study in a process of its own, and would wait a minute for that to answer.
"""

import re
from typing import Any

import yaml
from kedro.framework.cli.hooks import cli_hook_impl

from eegstates.core.errors import reported
from eegstates.runtime.processes import tune_process

_COLLECTION = r"(?<==)[\[{].*?[\]}](?=\s*(,\s*[\w.]+=|$))"


class VizHooks:
    """Acts on the `kedro` command's arguments before Kedro parses them."""

    @cli_hook_impl
    def before_command_run(self, project_metadata: Any, command_args: list[str]) -> None:
        is_ours = project_metadata and project_metadata.package_name == "eegstates"
        if not is_ours:
            return
        for index, argument in enumerate(command_args):
            if argument.startswith("--params=") or command_args[index - 1] == "--params":
                command_args[index] = re.sub(_COLLECTION, _without_commas, argument)
        if command_args[:1] == ["run"]:
            tune_process()  # as `eegstates run` does, which lets the workers fork
        if command_args[:1] != ["viz"]:
            return
        from eegstates.project.config import StudyConfigLoader

        for argument in command_args:
            if match := re.search(r"(?:^|[=,])study=([^,]+)", argument):
                with reported():
                    conf = str(project_metadata.project_path / "conf")
                    StudyConfigLoader(conf, None, {"study": match[1].strip("'\"")})["parameters"]


def _without_commas(match: re.Match[str]) -> str:
    """A list or mapping in YAML's block style, since Kedro splits `--params` at every comma."""
    try:
        return yaml.safe_dump(yaml.safe_load(match[0]), sort_keys=False)
    except yaml.YAMLError:
        return match[0]


viz_hooks = VizHooks()
