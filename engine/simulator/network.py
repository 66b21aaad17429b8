"""Lays out one random network: its devices, their places and their phases."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from loracube.engine.simulator import records
from loracube.engine.simulator.settings import Settings

EDGE_SHARE = 0.05  # the edge is the outermost ring that holds this share of the disc's area


def build_network(
    settings: Settings, rng: np.random.Generator, trace: int
) -> tuple[records.Network, NDArray[np.float64]]:
    """Return an idle network with room to trace so many rows, and each device's first start."""
    devices = _place_devices(settings, rng)
    draw = rng.exponential if settings.traffic == "poisson" else rng.uniform
    devices["next_packet"] = settings.period * draw(size=settings.devices)
    # Devices that send as fast as they may would stay in step for ever if they began together.
    free = settings.spacing[devices["sf"]] * rng.random(settings.devices)
    ack = np.zeros(1, records.RECEPTION)
    ack["device"] = records.NOBODY
    network = records.Network(
        rules=_rules(settings, rng),
        devices=devices,
        gateway=np.zeros(1, records.GATEWAY),
        demodulators=np.zeros(min(settings.demodulators, settings.devices), records.RECEPTION),
        ack=ack,
        on_air=np.zeros(settings.devices, np.int64),
        tallies=np.zeros((2, 2, 6), records.TALLY),
        progress=np.zeros(1, records.PROGRESS),
        trace=np.zeros(trace, records.TRACE),
    )
    saturated = settings.spacing[devices["sf"]] > settings.period
    return network, devices["next_packet"] + np.where(saturated, free, 0.0)


def _place_devices(settings: Settings, rng: np.random.Generator) -> NDArray[Any]:
    count, geometry = settings.devices, settings.geometry
    devices = np.zeros(count, records.DEVICE)
    # Evenly spaced draws with one random offset: each class gets its share to within one device,
    # and exactly its share on average over the runs.
    bounds = np.cumsum(settings.shares)
    draws = (np.arange(count) + rng.random()) / count * bounds[-1]
    devices["confirmed"], devices["sf"] = np.divmod(np.searchsorted(bounds[:-1], draws, "right"), 6)

    area, angle = rng.random(count), rng.uniform(0, 2 * np.pi, count)
    distance = geometry.radius * np.sqrt(area)
    devices["x"], devices["y"] = distance * np.cos(angle), distance * np.sin(angle)
    devices["edge"] = area > 1 - EDGE_SHARE
    slant = np.hypot(distance, geometry.gateway_height - geometry.device_height)
    devices["power"] = np.maximum(slant, 1.0) ** -settings.path_loss_exponent
    return devices


def _rules(settings: Settings, rng: np.random.Generator) -> NDArray[Any]:
    rejection = np.array(settings.rejection, dtype=float)
    np.fill_diagonal(rejection, settings.capture_threshold)
    # A saturated gateway works in a rhythm, so the measurement begins at a random point of it.
    measure_from = settings.warm_up + settings.gateway_cycle * rng.random()
    geometry = settings.geometry
    derived = {
        "t_ack": (settings.t_ack1, settings.t_ack2),
        "delta": (settings.delta1, settings.delta2),
        "tau": (settings.tau1, settings.tau2),
        "most_attempts": (settings.h, settings.m),
        "rejection": 10 ** (rejection / 10),
        "gateway_gain": 10 ** ((geometry.gateway_power - geometry.device_power) / 10),
        "measure_from": measure_from,
        "measure_until": measure_from + settings.duration,
        "poisson": settings.traffic == "poisson",
    }
    rules = np.zeros(1, records.RULES)
    for name in records.RULES.names or ():
        rules[name] = derived[name] if name in derived else getattr(settings, name)
    return rules
