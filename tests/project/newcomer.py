"""Runs each command of the JSON list in its argument, and prints how each ended, as JSON.

Each gets a process of its own, but a fork of this one, which has imported the libraries once.
"""

import json
import os
import sys
import tempfile
from importlib import import_module

from eegstates.project.command import main
from eegstates.report import figures

LIBRARIES = ["matplotlib.figure", "mne", "pandas", "scipy.signal", "scipy.stats", "sklearn.svm"]


def ending(words):
    with tempfile.TemporaryFile("w+") as errors:
        if not (child := os.fork()):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            os.dup2(errors.fileno(), sys.stderr.fileno())
            sys.argv[1:] = words
            sys.exit(main())
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        errors.seek(0)
        return status, errors.read()


if __name__ == "__main__":
    for library in LIBRARIES:
        import_module(library)
    figures._DPI //= 6  # these tests look at the SVG files
    endings = [ending(words) for words in json.loads(sys.argv[1])]
    print(json.dumps({"source": figures.__file__, "endings": endings}))
