"""From the runs of one point to means and their 95% confidence intervals.

The interval is Student's t over the runs that measured the metric. That alone would claim
certainty when the runs agree, as when none lost a packet. So it is never narrower than the effect
of an event too rare to have been seen: after n independent trials, one with a chance of
1 - 0.025^(1/n), about 3.7 / n. A run counts as one trial a device, or one a packet if those are
fewer, because a device keeps its place and its neighbours. One run gives no spread, so its interval
is everything that the metric can be.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from loracube.engine.simulator.network import EDGE_SHARE
from loracube.engine.simulator.settings import RX2_AFTER_RX1, Settings
from loracube.grids.metrics import METRICS

TAIL = 0.025
ENDS = {"_low": "lower", "_high": "upper"}
"""The endings of the names of an interval's bounds."""

_UNCONFIRMED, _CONFIRMED, _BOTH = [0], [1], [0, 1]
# The metrics that the simulator measures, and on which devices.
MEASURED = {
    "uu": _UNCONFIRMED,
    **dict.fromkeys(("cu", "cd", "delay_ul_delivered", "delay_dl_delivered"), _CONFIRMED),
    **dict.fromkeys(("phy_success", "loss_demod", "loss_gw_tx", "loss_interference"), _BOTH),
    "transmissions": _CONFIRMED,
    **dict.fromkeys(("throughput", "s_ul"), _BOTH),
    "s_dl": _CONFIRMED,
    "uu_sf": _UNCONFIRMED,
    **dict.fromkeys(("cu_sf", "cd_sf"), _CONFIRMED),
    "uu_edge": _UNCONFIRMED,
    **dict.fromkeys(("cu_edge", "cd_edge"), _CONFIRMED),
}


def summarise(name: str, values: NDArray[Any], settings: Settings) -> NDArray[np.float64]:
    """The mean, lower bound and upper bound of a metric whose runs are the first axis of `values`.

    All three are NaN where no run measured it.
    """
    runs = (~np.isnan(values)).sum(axis=0)
    least, most = _range(name, settings)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(values, axis=0) / runs
        deviation = np.sqrt(np.nansum((values - mean) ** 2, axis=0) / (runs - 1))
        half = stdtrit(runs - 1, 1 - TAIL) * deviation / np.sqrt(runs)
        unseen = 1 - TAIL ** (1 / np.maximum(runs * _trials(name, settings), runs))
    if math.isfinite(most):
        half = np.maximum(half, unseen * (most - least))
    else:  # a delay: its range is so wide that the floor would hide any real spread
        half = np.where(deviation <= 1e-6 * mean, unseen * _longest_delay(settings), half)
    half = np.where(runs > 1, half, np.inf)
    return np.array([mean, np.maximum(mean - half, least), np.minimum(mean + half, most)])


def _range(name: str, settings: Settings) -> tuple[float, float]:
    if METRICS[name].ratio:
        return 0, 1
    bounded = {"transmissions": (0, settings.m), "throughput": (0, settings.rate)}
    return bounded.get(name, (0, math.inf))


def _trials(name: str, settings: Settings) -> NDArray[np.float64]:
    shares = settings.shares[MEASURED[name]].sum(axis=0 if METRICS[name].dim else None)
    part = EDGE_SHARE if name.endswith("_edge") else 1
    return np.asarray(min(settings.devices, settings.packets) * shares * part)


def _longest_delay(settings: Settings) -> float:
    gap = (
        settings.spacing[settings.shares[1] > 0].max(initial=0) + 1.5 * settings.retransmit_timeout
    )
    return float((settings.m - 1) * gap + RX2_AFTER_RX1)
