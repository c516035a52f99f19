"""Keeping costly results beside the objects that they were worked out from."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")


def cached_on(function: Function) -> Function:
    """The result is stored on the first argument, and goes when that does. Any others must be hashable."""

    @wraps(function)
    def keeping(owner: object, *others: Hashable) -> Any:
        store, key = vars(owner).setdefault("_kept", {}), (function, *others)
        if key not in store:
            store[key] = function(owner, *others)
        return store[key]

    return cast(Function, keeping)


class Shelf:
    """The few things that were used last."""

    def __init__(self, room: int) -> None:
        self._room, self._things, self._lock = room, OrderedDict[Hashable, Any](), threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            self._things[key] = thing = self._things.pop(key) if key in self._things else make()
            while len(self._things) > self._room:
                self._things.popitem(last=False)
            return thing

    def clear(self) -> None:
        self._things.clear()
