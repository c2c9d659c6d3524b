"""Working a thing out once for each immutable object."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar

T = TypeVar("T")
Owner = TypeVar("Owner")

#: The attribute that holds an object's results.
MEMORY = "_remembered"


def remembered(owner: Any, key: Hashable, compute: Callable[[], T]) -> T:
    """What `compute` gave the first time that `owner` was asked for `key`."""
    memory: dict[Hashable, T] = vars(owner).setdefault(MEMORY, {})
    if key not in memory:
        memory[key] = compute()
    return memory[key]


def once(function: Callable[[Owner], T]) -> Callable[[Owner], T]:
    """Make a function of one object keep its result with that object."""

    @wraps(function)
    def remembering(owner: Owner) -> T:
        return remembered(owner, function, lambda: function(owner))

    return remembering
