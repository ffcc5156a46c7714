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

import xxhash

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = [
    "catboost",
    "edfio",
    "matplotlib",
    "mne",
    "numba",
    "numpy",
    "pandas",
    "pywavelets",
    "scikit-learn",
    "scipy",
    "statsmodels",
    "umap-learn",
]
_FROM = re.compile(
    r"\bfrom\s+(eegstates[\w.]*|\.[\w.]*)\s+import\s*(\((?:#.*|[^)])*\)|(?:.*\\\n)*.*)"
)
_NAMED = re.compile(r"\beegstates(?:\.\w+)+")
_IMPORTS_BY_TEXT = re.compile(r"\b(import_module|resolve_name|__import__)\(")
_BUILDS_A_NAME = re.compile(r"""["']eegstates\.|__package__|\{__name__""")
# They import only the classes of records, which count wherever a record is hashed.
_PASSIVE = ("eegstates.runtime.store", __name__)


@functools.cache
def code_version(module: str | None = None) -> str:
    """The version of a module, or else of the whole package."""
    return _version(_closure([module]) if module in _sources() else _sources())


def all_versions() -> set[str]:
    return {code_version(module) for module in (None, *_sources())}


@functools.cache
def function_version(module: str, name: str) -> str:
    """Like `code_version`, but of the module's imports only those count that `name` can reach.

    One module of nodes imports both a model and its report.
    """
    if module not in _sources():
        return code_version()
    statements = ast.parse(_sources()[module]).body
    imports = [each for each in statements if isinstance(each, ast.Import | ast.ImportFrom)]
    unreached = {
        each.name: each
        for each in statements
        if isinstance(each, ast.FunctionDef) and not each.decorator_list
    }
    reached = [each for each in statements if each not in (*imports, *unreached.values())]
    reached += [unreached.pop(name)] if name in unreached else []
    used = {name}
    for statement in reached:
        used |= {each.id for each in ast.walk(statement) if isinstance(each, ast.Name)}
        reached += [unreached.pop(called) for called in sorted(used & unreached.keys())]
    reached += [
        each
        for each in imports
        if any((a.asname or a.name).partition(".")[0] in (*used, "*") for a in each.names)
    ]
    text = "\n".join(map(ast.unparse, reached))
    return _version(_closure(_imported(module, text)), text)


def _version(modules: Iterable[str], text: str = "") -> str:
    parts = [text, _libraries(), *(_digest(module) for module in sorted(modules))]
    return xxhash.xxh3_64_hexdigest("\n".join(parts).encode())


def _closure(modules: Iterable[str]) -> set[str]:
    found, pending = set(), set(modules)
    while pending:
        found |= pending
        pending = set().union(*map(_imports, pending)) - found
    return found


@functools.cache
def _imports(module: str) -> frozenset[str]:
    # The top of the package imports its public names only when a user asks for one.
    return frozenset(() if module == "eegstates" else _imported(module, _sources()[module]))


def _imported(module: str, text: str) -> Iterator[str]:
    """Errs towards too many: any mention counts, and an import by text could be of anything."""
    if module not in _PASSIVE and _IMPORTS_BY_TEXT.search(text) and _BUILDS_A_NAME.search(text):
        yield from _sources()
    package = ".".join(_path(module).parent.relative_to(_PACKAGE.parent).parts)
    named = _NAMED.findall(text)
    for source, names in _FROM.findall(text):
        with suppress(ImportError):  # prose that looks like an import from above the package
            source = resolve_name(source, package)
            named += [source, *(f"{source}.{name}" for name in re.findall(r"\w+", names))]
    yield from (name for name in named if name in _sources())


@functools.cache
def _sources() -> dict[str, str]:
    """Read at once, so that a later edit cannot lend its version to the code that is running."""
    paths = _PACKAGE.rglob("*.py")
    return {_module(path): path.read_bytes().decode(errors="replace") for path in paths}


def _module(path: Path) -> str:
    parts = path.relative_to(_PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


def _path(module: str) -> Path:
    path = _PACKAGE.parent.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@functools.cache
def _digest(module: str) -> str:
    text = f"{module}\n{_sources()[module]}\n{_data(_path(module).parent)}"
    return xxhash.xxh3_64_hexdigest(text.encode())


@functools.cache
def _data(folder: Path) -> str:
    """A hash of a package's templates and tables. An installed `conf` counts as parameters."""
    digest = xxhash.xxh3_64()
    for path in sorted(folder.iterdir()):
        if path.name in ("__pycache__", "conf") or path.name[0] == "." or path.suffix == ".py":
            continue
        if path.is_file():
            digest.update(path.read_bytes())
        elif not any(path.glob("*.py")):
            digest.update(_data(path).encode())
    return digest.hexdigest()


@functools.cache
def _libraries() -> str:
    return " ".join(metadata.version(name) for name in _LIBRARIES)
