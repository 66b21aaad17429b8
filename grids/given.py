"""Reading the parameters that were given, with a default wherever one was not."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Given: TypeAlias = dict[str, NDArray[np.float64]]
"""The parameters that a user gave, as arrays that broadcast against each other.

A per-SF parameter has the SF as one more, first, axis. A choice is its position among the choices.
NaN stands for "not given here". `<mix>_spreads` is 1 where a mix adapts to the region's SFs, and a
mix of six zeros is left to ADR.
"""

_NOWHERE, _EVERYWHERE = np.array(False), np.array(True)


@dataclass(frozen=True)
class Getter:
    """The points have `ndim` dimensions."""

    given: Given
    ndim: int
    _present: dict[str, Array] = field(default_factory=dict, init=False, repr=False)

    def __call__(self, name: str, default: Array | float | Callable[[], Array]) -> Array:
        """The parameter where it is given, and `default` elsewhere."""
        present = self.has(name)
        if present is _EVERYWHERE:
            return self.given[name]
        value = default() if callable(default) else default
        if not isinstance(value, np.ndarray):
            value = self.constant(value)
        if present is _NOWHERE:
            return value
        return choose(present, lambda: self.given[name], lambda: value)

    def has(self, name: str) -> Array:
        if name in self.given and name not in self._present:
            values = self.given[name]
            first = values[0] if values.ndim > self.ndim else values
            gaps = first.dtype.kind == "f" and np.isnan(first.max(initial=0))
            self._present[name] = ~np.isnan(first) if gaps else _EVERYWHERE
        return self._present.get(name, _NOWHERE)

    def constant(self, value: float | tuple[float, ...]) -> Array:
        return _constant(value, self.ndim)


@functools.cache
def _constant(value: float | tuple[float, ...], ndim: int) -> Array:
    array = np.reshape(np.array(value, float), np.shape(value) + (1,) * ndim)
    array.flags.writeable = False
    return array


def choose(condition: Array, yes: Callable[[], Any], no: Callable[[], Any]) -> Array:
    """Like `np.where`, but a side that is not needed adds neither work nor dimensions."""
    if not condition.any():
        return np.asarray(no())
    return np.asarray(yes()) if condition.all() else np.where(condition, yes(), no())
