"""What a run lends a decoder while it decodes one batch."""

import contextlib
import contextvars
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar, cast

Value = TypeVar("Value")

_lent: contextvars.ContextVar[dict[str, Callable[[], Any]]] = contextvars.ContextVar("lent")


@contextlib.contextmanager
def lending(**makers: Callable[[], Any]) -> Iterator[None]:
    """Each value is made only if a decoder asks for it."""
    token = _lent.set(makers)
    try:
        yield
    finally:
        _lent.reset(token)


class Lent(Generic[Value]):
    """An attribute that the batch supplies, unless the decoder has set one of its own."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, decoder: object, owner: type) -> Value:
        if decoder is None:
            return cast(Value, self)
        if self._name not in _lent.get({}):
            raise AttributeError(
                f"self.{self._name} exists only in `decode` during a run; elsewhere, set it first"
            )
        return cast(Value, _lent.get()[self._name]())
