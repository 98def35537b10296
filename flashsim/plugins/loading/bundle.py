"""A plug-in file, and the modules and packages beside it that it imports.

They run from the bytes that were hashed, apart from Python's own imports. So a worker needs no
shared disk, and a changed file is never mistaken for an earlier import of the same name.
"""

import ast
import builtins
import functools
import hashlib
import importlib.util
import linecache
import sys
import threading
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from flashsim.base.text import read_bytes

_MAX_SOURCE_BYTES = 20_000_000

Sources = tuple[tuple[str, Path, bytes], ...]
"""Each module's dotted name, file and contents."""


class Bundle:
    """A plug-in's file with those that it imports, as sources that can run anywhere."""

    def __init__(self, sources: Sources, token: str = "") -> None:
        self._sources = sources
        self._token = token or uuid.uuid4().hex
        self._files = {name: (path, content) for name, path, content in sources}
        self._modules: dict[str, ModuleType] = {}
        self._lock = threading.RLock()
        described = repr([(name, content) for name, _, content in sources])
        self.digest = hashlib.sha256(described.encode()).hexdigest()[:24]
        self._prefix = f"flashsim_plugin_{self.digest}_"

    @classmethod
    def read(cls, path: Path) -> "Bundle":
        sources = [(path.stem.replace(".", "_"), path, read_bytes(path, _MAX_SOURCE_BYTES))]
        for name, file, content in sources:
            for imported in _imports(name, file, content):
                top = imported.partition(".")[0]
                if all(top != known for known, _, _ in sources):
                    sources += _beside(path.parent, top)
        return cls(tuple(sources))

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self._sources, self._token)

    def outside_imports(self) -> list[str]:
        names = (imported for source in self._sources for imported in _imports(*source))
        return sorted({name for name in names if name.partition(".")[0] not in self._files})

    def names_used(self) -> set[str]:
        nodes = (node for _, _, content in self._sources for node in ast.walk(ast.parse(content)))
        return {getattr(node, "id", None) or getattr(node, "attr", "") for node in nodes}

    def main(self) -> ModuleType:
        return self._module(self._sources[0][0])

    def member(self, module: str, name: str) -> Any:
        return functools.reduce(getattr, filter(None, name.split(".")), self._module(module))

    def address_of(self, value: object) -> tuple[str, str] | None:
        """The arguments for which `member` gives this module, class or function, if any do."""
        is_module = isinstance(value, ModuleType)
        home = getattr(value, "__name__" if is_module else "__module__", None)
        name = "" if is_module else getattr(value, "__qualname__", None)
        if not isinstance(home, str) or not home.startswith(self._prefix) or name is None:
            return None
        address = home.removeprefix(self._prefix), name
        try:
            return address if self.member(*address) is value else None
        except AttributeError:
            return None

    def _module(self, name: str) -> ModuleType:
        parent, _, last = name.rpartition(".")
        with self._lock:
            package = self._module(parent) if parent else None
            if name not in self._modules:
                self._run(name)
                if package:
                    setattr(package, last, self._modules[name])
            return self._modules[name]

    def _run(self, name: str) -> None:
        if name not in self._files:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
        path, content = self._files[name]
        spec = importlib.util.spec_from_file_location(self._prefix + name, path)
        assert spec is not None
        module = self._modules[name] = sys.modules[spec.name] = importlib.util.module_from_spec(
            spec
        )
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
        lines = importlib.util.decode_source(content).splitlines(keepends=True)
        linecache.cache[str(path)] = (len(content), None, lines, str(path))
        try:
            exec(compile(content, str(path), "exec", dont_inherit=True), vars(module))
        except BaseException:
            del self._modules[name]
            raise

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        if level:
            name = _absolute(name, level, globals["__package__"].removeprefix(self._prefix))
        top = name.partition(".")[0]
        if top not in self._files and not level:
            return __import__(name, globals, locals, fromlist)
        module = self._module(name) if name else ModuleType("the plug-in's folder")
        for item in getattr(module, "__all__", ()) if fromlist == ("*",) else fromlist or ():
            inner = f"{name}.{item}".lstrip(".")
            if inner in self._files and not hasattr(module, item):
                setattr(module, item, self._module(inner))
        return module if fromlist else self._module(top)


@functools.lru_cache(maxsize=16)
def _received(sources: Sources, token: str) -> Bundle:
    """A worker runs a file once for each time that the main process has read it."""
    return Bundle(sources, token)


def _absolute(name: str, level: int, package: str) -> str:
    parents = package.split(".")
    return ".".join(filter(None, [*parents[: max(0, len(parents) - level + 1)], name]))


def _imports(module: str, path: Path, content: bytes) -> Iterator[str]:
    """The full name of all that a file imports, of which some may not be modules."""
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(content, str(path))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = _absolute(node.module or "", node.level, package if node.level else "")
            yield from (f"{origin}.{alias.name}".lstrip(".") for alias in node.names)


def _beside(folder: Path, name: str) -> list[tuple[str, Path, bytes]]:
    """The module or the whole package of this name in `folder`; nothing if there is none."""
    package, module = folder / name, folder / f"{name}.py"
    is_package = (package / "__init__.py").is_file()
    if name == "flashsim":
        return []
    if module.is_file() and not is_package:
        return [(name, module, read_bytes(module, _MAX_SOURCE_BYTES))]
    # As in Python, a folder without __init__.py counts only if nothing else has its name.
    if not is_package and (not package.is_dir() or _exists_elsewhere(name)):
        return []
    found: dict[str, tuple[Path, bytes]] = {}
    for path in sorted(package.rglob("*.py")):
        parts = path.relative_to(folder).with_suffix("").parts
        if all(map(str.isidentifier, parts)):
            for depth in range(1, len(parts)):
                empty = folder.joinpath(*parts[:depth], "__init__.py"), b""
                found.setdefault(".".join(parts[:depth]), empty)
            dotted = ".".join(parts).removesuffix(".__init__")
            found[dotted] = path, read_bytes(path, _MAX_SOURCE_BYTES)
    return [(dotted, *source) for dotted, source in found.items()]


def _exists_elsewhere(name: str) -> bool:
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", name) is not None
    spec = importlib.util.find_spec(name)
    return spec is not None and spec.origin is not None
