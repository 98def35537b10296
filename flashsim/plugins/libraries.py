"""Which modules are libraries, whose code is identified by its files and never looked into."""

import functools
import site
import sys
import sysconfig
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType

import psutil

FOUNDATIONS = sys.stdlib_module_names | {
    *("annotated_types", "flashsim", "llvmlite", "numba", "numpy"),
    *("pydantic", "pydantic_core", "scipy", "simpy", "typing_extensions"),
}
"""What the built-in classes rest on too. Their versions are no part of any identity."""


class UntraceableError(Exception):
    """There is no telling whether this code is unchanged. The message says what is in the way."""


@functools.cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    installed = [folder for folder in folders if Path(folder) != Path(sys.prefix)]
    return [Path(folder).resolve() for folder in installed] + [Path(__file__).resolve().parents[1]]


def is_installed(path: Path) -> bool:
    return any(map(path.resolve().is_relative_to, _library_folders()))


def is_compiled(module: ModuleType | None) -> bool:
    return str(getattr(module, "__file__", "")).endswith(tuple(EXTENSION_SUFFIXES))


def _files(module: ModuleType) -> list[Path]:
    """A compiled module's own file, or else all the code of the module's top-level package."""
    top = module if is_compiled(module) else sys.modules[module.__name__.partition(".")[0]]
    found = (path for folder in getattr(top, "__path__", []) for path in Path(folder).rglob("*"))
    code = sorted(path for path in found if path.name.endswith((".py", *EXTENSION_SUFFIXES)))
    return code or [Path(top.__file__ or "")]


def is_library(name: str, plugin_package: str) -> bool:
    """The plug-in's own package is never one, wherever it is installed."""
    top, module = name.partition(".")[0], sys.modules.get(name)
    if top in FOUNDATIONS or is_compiled(module):
        return True
    places = [getattr(module, "__file__", None), *getattr(module, "__path__", [])]
    installed = any(is_installed(Path(place)) for place in places if place)
    return installed and top not in ("__main__", plugin_package)


def library_stamp(name: str) -> list[tuple[str, int, int]]:
    """Changes whenever the library's files do."""
    if name.partition(".")[0] in FOUNDATIONS:
        return []
    files = [(path, path.stat()) for path in _files(sys.modules[name])]
    if max(status.st_mtime for _, status in files) > psutil.Process().create_time():
        raise UntraceableError(f"{name} has changed on disk since Python started")
    return [(path.name, status.st_size, status.st_mtime_ns) for path, status in files]
