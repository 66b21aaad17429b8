"""The simulator's speed on one thread, and how it grows with the fleet."""

import time

from loracube.engine.simulator.run import simulate_run
from loracube.engine.simulator.settings import Settings

T_DATA = (0.051, 0.102, 0.185, 0.329, 0.659, 1.318)
T_ACK = (0.041, 0.072, 0.144, 0.247, 0.495, 0.991)


def best_run(devices: int) -> tuple[float, int]:
    """Seconds and frames of the fastest of five runs at rate 1, all confirmed, m = 8."""
    settings = Settings(
        t_data=T_DATA, t_ack1=T_ACK, t_ack2=T_ACK[-1:] * 6, devices=devices, packets=100_000
    )
    timings = []
    for seed in range(5):
        start = time.perf_counter()
        frames = simulate_run(settings, seed).frames
        timings.append((time.perf_counter() - start, frames))
    return min(timings)


def measure() -> list[tuple[str, str, str]]:
    """Rows of case, target and measured figure."""
    seconds, frames = best_run(1200)
    large_fleet, _ = best_run(120_000)
    return [
        (
            "Simulator, one thread, 1,200 devices",
            "1 M frames/s or more",
            f"{frames / seconds / 1e6:.1f} M frames/s",
        ),
        (
            "Simulator, 120,000 devices at the same load",
            "at most 3x the time",
            f"{large_fleet / seconds:.2f}x",
        ),
    ]


if __name__ == "__main__":
    for row in measure():
        print(*row, sep=" | ")
