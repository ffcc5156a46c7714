"""Versions of code, so that an edit discards only the results that it can affect.

A module's version covers its source, that of every module of ours that it imports, however
indirectly and wherever the import stands, the data files beside them, and the libraries.
"""

import ast
import functools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib import metadata
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

import xxhash

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = [
    "catboost",
    "edfio",
    "jinja2",
    "matplotlib",
    "mne",
    "numba",
    "numpy",
    "pandas",
    "pymatreader",
    "pywavelets",
    "pyxdf",
    "scikit-learn",
    "scipy",
    "statsmodels",
    "umap-learn",
]
_FROM = re.compile(
    r"from\s+(eegstates[\w.]*|\.[\w.]*)\s+import\s*(\((?:#.*|[^)])*\)|(?:.*\\\n)*.*)"
)
_NAMED = re.compile(r"eegstates(?:\.\w+)+")
_IMPORTS_BY_TEXT = ("import_module(", "resolve_name(", "__import__(")
_BUILDS_A_NAME = re.compile(r"""["']eegstates\.|__package__|\{__name__""")


@functools.cache
def code_version(module: str | None = None) -> str:
    """The version of a module, or else of the whole package."""
    return _version(_with_imports([module]) if module in _sources() else _sources())


def all_versions() -> set[str]:
    return {code_version(module) for module in (None, *_sources())}


@functools.cache
def function_version(module: str, name: str) -> str:
    """The version of one function: its code, and only those imports that it can reach.

    One module of nodes imports both a model and its report.
    """
    if module not in _sources():
        return code_version()
    statements = _statements(module)
    unreached = {part.function: part for part in statements if part.function}
    reached = [part for part in statements if not (part.function or part.imported)]
    reached += [unreached.pop(name)] if name in unreached else []
    used = {name, "*"}
    for statement in reached:
        used |= statement.used
        reached += [unreached.pop(called) for called in sorted(used & unreached.keys())]
    reached += [part for part in statements if part.imported & used]
    text = "\n".join(part.text for part in reached)
    return _version(_with_imports(_imported(module, text)), text)


class _Statement(NamedTuple):
    """A module's top-level statement, with the `function` or `imported` names that it binds."""

    text: str
    used: set[str]
    function: str
    imported: set[str]


@functools.cache
def _statements(module: str) -> list[_Statement]:
    source, statements = _sources()[module], []
    lines = source.encode().splitlines()  # only at those line ends that Python knows
    for node in ast.parse(source.encode()).body:
        decorators = getattr(node, "decorator_list", [])
        text = b"\n".join(lines[[*decorators, node][0].lineno - 1 : node.end_lineno]).decode()
        function = node.name if isinstance(node, ast.FunctionDef) and not decorators else ""
        aliases = node.names if isinstance(node, ast.Import | ast.ImportFrom) else []
        imported = {(alias.asname or alias.name).partition(".")[0] for alias in aliases}
        used = {child.id for child in ast.walk(node) if isinstance(child, ast.Name)}
        statements.append(_Statement(text, used, function, imported))
    return statements


def _version(modules: Iterable[str], text: str = "") -> str:
    parts = [text, _libraries(), *(_digest(module) for module in sorted(modules))]
    return xxhash.xxh3_64_hexdigest("\n".join(parts).encode())


def _with_imports(modules: Iterable[str]) -> set[str]:
    """The modules, with all of ours that they import directly or indirectly."""
    reached, pending = set(), set(modules)
    while pending:
        reached |= pending
        pending = set().union(*map(_imports, pending)) - reached
    return reached


@functools.cache
def _imports(module: str) -> frozenset[str]:
    # The top of the package imports its public names only when a user asks for one.
    return frozenset(() if module == "eegstates" else _imported(module, _sources()[module]))


def _imported(module: str, text: str) -> Iterator[str]:
    """The modules of ours that `text` may import.

    It errs towards too many: any mention counts, and an import by string could be of anything.
    """
    by_text = module != __name__ and any(call in text for call in _IMPORTS_BY_TEXT)
    if by_text and _BUILDS_A_NAME.search(text):
        yield from _sources()
    package = module if _paths()[module].name == "__init__.py" else module.rpartition(".")[0]
    named = _NAMED.findall(text)
    for source, names in _FROM.findall(text):
        with suppress(ImportError):  # prose that looks like an import from above the package
            source = resolve_name(source, package)
            named += [source, *(f"{source}.{name}" for name in re.findall(r"\w+", names))]
    yield from (name for name in named if name in _sources())


@functools.cache
def _sources() -> dict[str, str]:
    """The source of every module, by name.

    All is read at once, so that a later edit cannot lend its version to the code that is running.
    """
    return {name: path.read_bytes().decode(errors="replace") for name, path in _paths().items()}


@functools.cache
def _paths() -> dict[str, Path]:
    top = len(_PACKAGE.parent.parts)
    return {
        ".".join(path.parts[top:]).removesuffix(".py").removesuffix(".__init__"): path
        for path in _PACKAGE.rglob("*.py")
    }


@functools.cache
def _digest(module: str) -> str:
    text = f"{module}\n{_sources()[module]}\n{_data_digest(_paths()[module].parent)}"
    return xxhash.xxh3_64_hexdigest(text.encode())


@functools.cache
def _data_digest(folder: Path) -> str:
    """A hash of a package's templates and tables. An installed `conf` counts as parameters."""
    digest = xxhash.xxh3_64()
    for path in sorted(folder.iterdir()):
        if path.name in ("__pycache__", "conf") or path.name[0] == "." or path.suffix == ".py":
            continue
        if path.is_file():
            digest.update(path.read_bytes())
        elif not any(path.glob("*.py")):
            digest.update(_data_digest(path).encode())
    return digest.hexdigest()


@functools.cache
def _libraries() -> str:
    return " ".join(metadata.version(name) for name in _LIBRARIES)
