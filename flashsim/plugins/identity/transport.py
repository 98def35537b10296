"""Sending a plug-in to a worker as it is in this process, and not as the worker would import it."""

import contextlib
import functools
import importlib
import io
import pickle
import sys
import threading
import types
import typing
import uuid
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import cloudpickle

from flashsim.base.errors import PluginError
from flashsim.plugins.identity.fingerprint import CACHED_FUNCTION, LOCKS
from flashsim.plugins.libraries import is_compiled
from flashsim.plugins.loading.bundle import Bundle

if sys.version_info >= (3, 14):
    import annotationlib

_sent: "weakref.WeakValueDictionary[str, Transport]" = weakref.WeakValueDictionary()
_registry_lock = threading.Lock()


class Transport:
    """`by_value` names the modules whose objects travel whole, and the worker gets `imports` as
    modules of its own. It imports those in `reloaded` anew.
    """

    def __init__(
        self,
        value: object,
        bundles: Sequence[Bundle] = (),
        by_value: Iterable[str] = (),
        imports: Mapping[str, types.ModuleType] | None = None,
        reloaded: Iterable[str] = (),
    ) -> None:
        self._value, self._bundles, self._by_value = value, bundles, set(by_value)
        self._modules = dict.fromkeys(set(reloaded) - {"__main__"}) | dict(imports or {})
        self._token = uuid.uuid4().hex
        _sent[self._token] = self

    def open(self) -> Any:
        return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        stream = io.BytesIO()
        pickler = _Pickler(stream, self._bundles, self._by_value)
        try:
            with _pickled_by_value(self._by_value):
                pickler.dump(self._modules)
                pickler.dump(self._value)
        except Exception as error:
            raise PluginError(
                f"a plug-in cannot be sent to the workers ({error}); run it with --workers 1"
            ) from None
        return _Delivered, (self._token, stream.getvalue())


class _Delivered(Transport):
    """Unpacked only when opened, so that a failure is reported like any other in a plug-in."""

    def __init__(self, token: str, content: bytes) -> None:
        self._token, self._content = token, content

    def open(self) -> Any:
        # A worker in this very process must not unpickle: that would overwrite the user's class.
        if (original := _sent.get(self._token)) is not None:
            return original.open()
        unpickler = pickle.Unpickler(io.BytesIO(self._content))
        for name, module in unpickler.load().items():
            sys.modules.pop(name, None)
            if module is not None:
                sys.modules[name] = module
        return unpickler.load()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Delivered, (self._token, self._content)


@contextlib.contextmanager
def _pickled_by_value(names: set[str]) -> Iterator[None]:
    with _registry_lock, contextlib.ExitStack() as stack:
        for name in (names & sys.modules.keys()) - cloudpickle.list_registry_pickle_by_value():
            if sys.modules[name].__name__ == name:
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        yield


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


if sys.version_info >= (3, 14):

    def _quote_undefined_annotations(function: types.FunctionType) -> None:
        """Pickling evaluates them, though some names are imported only for a type checker."""
        try:
            annotationlib.get_annotations(function)
        except NameError:
            as_text = annotationlib.Format.STRING
            function.__annotations__ = annotationlib.get_annotations(function, format=as_text)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends a user's own classes by value, and those of a file by their place in its bundle."""

    def __init__(self, stream: io.BytesIO, bundles: Sequence[Bundle], by_value: set[str]) -> None:
        super().__init__(stream)
        self._bundles, self._by_value = bundles, by_value

    def reducer_override(self, value: Any) -> Any:
        for bundle in self._bundles:
            if address := bundle.address_of(value):
                return Bundle.member, (bundle, *address)
        if type(value) in LOCKS:
            return LOCKS[type(value)], ()
        if isinstance(value, CACHED_FUNCTION) and value.__module__ in self._by_value:
            return _cached, (value.__wrapped__, value.cache_parameters())
        if sys.version_info >= (3, 12) and isinstance(value, typing.TypeAliasType):
            return typing.TypeAliasType, (value.__name__, value.__value__)
        if sys.version_info >= (3, 14):
            if isinstance(value, annotationlib.ForwardRef):  # It holds the scope it was written in.
                return annotationlib.ForwardRef, (value.__forward_arg__,)
            if isinstance(value, types.FunctionType):
                _quote_undefined_annotations(value)
        # Compiled code cannot travel, even inside a package that does.
        if isinstance(value, types.ModuleType) and is_compiled(value):
            return importlib.import_module, (value.__name__,)
        if isinstance(value, type) and is_compiled(sys.modules.get(value.__module__)):
            return NotImplemented
        return super().reducer_override(value)
