"""`python -m benchmarks [NAME ...]` prints each benchmark's table as Markdown."""

import argparse
import subprocess
import sys
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

NAMES = sorted(
    p.stem for p in Path(__file__).parent.glob("[!_]*.py") if "\ndef run(" in p.read_text()
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    if len(names) > 1:
        # A process each, so that none inherits another's imports or memory.
        runs = [subprocess.run([sys.executable, "-m", "benchmarks", name]) for name in names]
        sys.exit(any(run.returncode for run in runs))
    benchmark = import_module(f"benchmarks.{names[0]}")
    # Idle threads would count as CPU time. Commands that a benchmark starts are not limited.
    with threadpool_limits(1), redirect_stdout(sys.stderr):
        rows = benchmark.run()
    print(f"## {names[0]}\n\n| Measure | Result |\n|---|---|")
    for row in rows:
        print(f"| {row.measure} | {row.value} |")
    print(flush=True)


if __name__ == "__main__":
    main()
