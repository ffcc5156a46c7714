"""A hook of the `kedro` command: `--params` takes lists, and `kedro viz` checks the study first.

kedro-viz reads the study in a process of its own, and would wait a minute for that to answer.
"""

import re
from typing import Any

import yaml
from kedro.framework.cli.hooks import cli_hook_impl

from eegstates.core.errors import reported

_COLLECTION = r"(?<==)[\[{].*?[\]}](?=\s*(,\s*[\w.]+=|$))"


class VizHooks:
    @cli_hook_impl
    def before_command_run(self, project_metadata: Any, command_args: list[str]) -> None:
        is_ours = project_metadata and project_metadata.package_name == "eegstates"
        if not is_ours:
            return
        for index, argument in enumerate(command_args):
            if argument.startswith("--params=") or command_args[index - 1] == "--params":
                command_args[index] = re.sub(_COLLECTION, _without_commas, argument)
        if command_args[:1] != ["viz"]:
            return
        from eegstates.project.config import StudyConfigLoader

        for argument in command_args:
            if found := re.search(r"(?:^|[=,])study=([^,]+)", argument):
                with reported():
                    conf = str(project_metadata.project_path / "conf")
                    StudyConfigLoader(conf, None, {"study": found[1].strip("'\"")})["parameters"]


def _without_commas(found: re.Match[str]) -> str:
    """Kedro splits at every comma, and reads each value as YAML, which has a form without them."""
    try:
        return yaml.safe_dump(yaml.safe_load(found[0]), sort_keys=False)
    except yaml.YAMLError:
        return found[0]


viz_hooks = VizHooks()
