"""One run of the simulator, from settings and a seed to metrics."""

import threading
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loracube.engine.simulator import loop, records
from loracube.engine.simulator.network import build_network
from loracube.engine.simulator.settings import Settings

EVENTS_PER_CALL = 2_000_000  # Python sees Ctrl-C only between two calls of the kernel


@dataclass(frozen=True)
class Run:
    """What one run measured.

    Attributes:
        metrics: by the models' names; `s_ul`, `s_dl` and the `*_sf` have six values, the others
            are 0-d. NaN where nothing was measured: a class with no packet in this run, a delay
            with no delivery. Delays count from a packet's first frame. The `*_edge` ratios are
            those of the devices in the outer 5% of the disc's area.
        frames: all uplinks simulated, with those of the warm-up.
        trace: rows of `records.TRACE`, in the order in which the transmissions ended.
    """

    metrics: dict[str, NDArray[np.float64]]
    frames: int
    trace: NDArray[Any]


def simulate_run(
    settings: Settings,
    seed: int | np.random.SeedSequence,
    trace: int = 0,
    stop: threading.Event | None = None,
) -> Run:
    """Draw one network and simulate it, without the GIL. The result depends on nothing else.

    The packets measured are those first sent within `settings.duration` after the warm-up, and the
    network runs on until the last of them has finished. Places and phases are drawn once a run,
    and periodic devices meet the same neighbours in every period: beyond some ten packets a
    device, more runs narrow the error and more packets hardly do.

    `trace` is how many transmissions to record, from the start. Once `stop` is set, the run ends
    within a second, by raising `CancelledError`.
    """
    if settings.rate == 0:
        metrics = _metrics(np.zeros((2, 2, 6), records.TALLY), 0.0)
        return Run(metrics | {"throughput": np.zeros(())}, 0, np.zeros(0, records.TRACE))
    rng = np.random.default_rng(seed)
    network, first_starts = build_network(settings, rng, trace)
    calendar = loop.make_calendar(first_starts)
    while not loop.simulator(network, calendar, rng, EVENTS_PER_CALL):
        if stop is not None and stop.is_set():
            raise CancelledError
    progress = network.progress[0]
    metrics = _metrics(network.tallies, settings.rate)
    return Run(metrics, int(progress["frames"]), network.trace[: progress["traced"]])


def _metrics(tallies: NDArray[Any], rate: float) -> dict[str, NDArray[np.float64]]:
    unconfirmed, confirmed = tallies[:, 0], tallies[:, 1]
    received = tallies["fates"][..., records.RECEIVED]
    metrics = {}
    for name, arrived, packets in (
        ("uu", unconfirmed["delivered"], unconfirmed["packets"]),
        ("cu", confirmed["delivered"], confirmed["packets"]),
        ("cd", confirmed["acknowledged"], confirmed["packets"]),
    ):
        metrics[name] = _ratio(arrived, packets)
        metrics[f"{name}_sf"] = _ratio(arrived, packets, axis=0)
        metrics[f"{name}_edge"] = _ratio(arrived[1], packets[1])
    for fate, name in enumerate(records.FATES):
        metrics[name] = _ratio(tallies["fates"][..., fate], tallies["frames"])
    return metrics | {
        "delay_ul_delivered": _ratio(confirmed["delay_ul"], confirmed["delivered"]),
        "delay_dl_delivered": _ratio(confirmed["delay_dl"], confirmed["acknowledged"]),
        "transmissions": _ratio(confirmed["frames"], confirmed["packets"]),
        "throughput": _ratio(rate * tallies["delivered"], tallies["packets"]),
        "s_ul": _ratio(received, tallies["frames"], axis=(0, 1)),
        "s_dl": _ratio(confirmed["acknowledged"], received[:, 1], axis=0),
    }


def _ratio(
    part: NDArray[Any], whole: NDArray[Any], axis: int | tuple[int, ...] | None = None
) -> NDArray[np.float64]:
    with np.errstate(invalid="ignore"):
        return np.asarray(part.sum(axis) / whole.sum(axis))
