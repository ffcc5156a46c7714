"""A hook of the `kedro` command: a mistake in the study stops `kedro viz` with one message.

kedro-viz reads the study in a process of its own, and would wait a minute for that to answer.
"""

import re
from typing import Any

from kedro.framework.cli.hooks import cli_hook_impl

from eegstates.core.errors import reported


class VizHooks:
    @cli_hook_impl
    def before_command_run(self, project_metadata: Any, command_args: list[str]) -> None:
        is_ours = project_metadata and project_metadata.package_name == "eegstates"
        if not is_ours or command_args[:1] != ["viz"]:
            return
        from eegstates.core.study import load_study
        from eegstates.project.parameters import all_parameters

        for argument in command_args:
            if found := re.search(r"(?:^|[=,])study=([^,]+)", argument):
                with reported():
                    all_parameters(load_study(found[1].strip("'\"")).parameters)


viz_hooks = VizHooks()
