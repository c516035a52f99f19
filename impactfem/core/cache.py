"""Caching costly results: on the object that they come from, or among the few that were used last."""

import threading
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

from cachetools import LRUCache, cached

Function = TypeVar("Function", bound=Callable[..., Any])


def cached_on(function: Function) -> Function:
    """Cache a function's result on its first argument, so that both are freed together. Others must be hashable."""

    @wraps(function)
    def wrapper(owner: object, *others: Hashable) -> Any:
        store, key = vars(owner).setdefault("_cache", {}), (function, *others)
        if key not in store:
            store[key] = function(owner, *others)
        return store[key]

    return cast(Function, wrapper)


def cached_in(cache: LRUCache[Any, Any], key: Callable[..., Hashable]) -> Callable[[Function], Function]:
    """Cache a function's results under `key(*arguments)`. Threads that ask for one key share one computation."""
    return cast(Callable[[Function], Function], cached(cache, key, condition=threading.Condition()))
