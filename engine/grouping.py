"""Puts like points into one block, because a block takes as long as its slowest point.

The order changes the time and no result.
"""

import numpy as np
from numpy.typing import NDArray

from loracube.engine.fields import Fields
from loracube.engine.packing import WINDOW, Table, first_row

FEW = 512
"""Sorting fewer points than this costs more than it saves."""

WASTE = 1.35
"""Blocks that take this much longer than their mean point pay for moving points one by one."""


def like_with_like(table: Table, fields: Fields, lanes: int) -> NDArray[np.intp] | None:
    """The table's points in a better order, or None if their own is good enough."""
    if table.inner < FEW:
        return None
    rate, alpha, m = (table.run(first_row(fields, name)) for name in ("rate", "alpha", "m"))
    some = slice(min(table.inner, WINDOW) // lanes * lanes)
    # Roughly: each attempt lengthens a step, and each doubling of the requests adds a step.
    effort = (8 + m[some]) * np.clip(np.log2(rate[some] * alpha[some] + 1e-9) + 10, 4, 12)
    if effort.size == 1 or effort.reshape(-1, lanes).max(axis=1).mean() < WASTE * effort.mean():
        return None

    # The order is by m, and by half octaves of the requests, which their float's bits are. Before
    # those come tau1 and the site, for which a block has constants to work out.
    keys = np.empty((-(-table.inner // WINDOW), WINDOW), np.uint32)
    kind, padding = np.split(keys.reshape(-1), [table.inner])
    padding[:] = 0xFFFF
    requests = kind.view(np.float32)
    with np.errstate(all="ignore"):
        np.clip(np.multiply(rate, alpha, out=requests), 2**-15, 2**15, out=requests)
    kind >>= 22
    kind -= (127 - 15) * 2
    kind += m.astype(np.uint32) << 6
    if "site" in fields:
        kind += (table.run(0).astype(np.uint32) & 7) << 12
        kind += table.run(first_row(fields, "tau1")).astype(np.uint32) << 15
    # Each key ends in its point's place, because `sort` is twice as fast as `argsort`.
    keys <<= 16
    keys |= np.arange(WINDOW, dtype=np.uint32)
    keys.sort()
    keys &= 0xFFFF
    run = (keys + np.arange(len(keys))[:, None] * WINDOW).reshape(-1)[: table.inner]
    return (
        run if table.outer == 1 else (np.arange(table.outer)[:, None] * table.inner + run).ravel()
    )
