"""The demodulators as Erlang's loss system, offered `load` frames at a time."""

from typing import NamedTuple

from loracube.engine.refined.constants import TINY
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Block,
    Lanes,
    anywhere,
    column,
    expm1,
    filled,
    inverse,
    log,
    maximum,
    minimum,
    total,
    where,
)

PLENTY = 8
"""With so many demodulators, finding one says next to nothing about the frame's own channel."""


class Erlang(NamedTuple):
    """The chances of the system's states."""

    free: Lanes  # some demodulator is: one less Erlang B
    last: Lanes  # all others are taken, given that one is free: Erlang B with one fewer


@inline
def mean_decay(x: Lanes) -> Lanes:
    """(1 - exp(-x)) / x."""
    return -expm1(-(x + TINY)) * inverse(x + TINY)


@inline
def erlang(point: Block, load: Lanes) -> Erlang:
    """By the recursion in the odds, which neither cancels nor overflows."""
    odds = fewer = filled(load, 0.0)
    spacing, count = 1 / (load + TINY), filled(load, 1.0)
    while anywhere(count <= point.demodulators):
        exists, ratio = count <= point.demodulators, count * spacing
        fewer, odds = where(exists, odds, fewer), where(exists, odds * ratio + ratio, odds)
        count = count + 1
    return Erlang(1 / (1 + 1 / odds), 1 / (1 + fewer))


@inline
def odds_of_any(point: Block, load: Lanes) -> Lanes:
    """The odds that some reception is under way."""
    odds, term = filled(load, 0.0), filled(load, 1.0)
    count = term
    while anywhere(count <= point.demodulators):
        term = term * (load * inverse(count))
        odds = where(count <= point.demodulators, odds + term, odds)
        count = count + 1
    return odds


@inline
def company(point: Block, frames: Lanes, states: Erlang) -> Lanes:
    """Per SF, the frames that overlap one which found a demodulator, over their usual number.

    Half of them begin later. Of those that began before, fewer are being received, and the rest
    were refused: the system was full then, and becomes so at the rate `frames` times `last`.
    """
    full = 1 - states.free
    filling = point.t_data * (frames * states.last / maximum(full, 1e-6))
    earlier = 1 - states.last + full * (1 - mean_decay(filling))
    return where(point.demodulators < PLENTY, 0.5 + 0.5 * earlier, 1.0)


@inline
def blocked_twice(point: Block, held: Lanes, going: Lanes, states: Erlang) -> Lanes:
    """Per SF, ln(chance that two attempts find a demodulator / the square of one's chance).

    Receptions that keep step with the device are the share f of the load. The covariance is exact
    to the first order in f, and at f = 1.
    """
    load, full = total(held) + TINY, 1 - states.free
    lasting = total(point.stays * column(held * going)) * (1 / load)
    slope = states.free * (states.last - full)  # of Erlang B, over the load
    linear = minimum(slope * slope * load, full * states.free)
    covariance = lasting * (linear + lasting * (full * states.free - linear))
    shared = log(1 + covariance / maximum(states.free * states.free, TINY))
    return where(point.demodulators < PLENTY, shared, 0.0)
