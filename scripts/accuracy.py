"""Check the quick pass, in both precisions, against damped iteration alone.

    .venv/bin/python scripts/accuracy.py [MILLIONS [MODEL [VARIANT ...]]]

Each variant gets so many million points (by default 1, of the paper's model). Run it after any
change to the solver or the equations: the tests can only afford a small sample, and about one
random point in 50,000 has two solutions. It exits 1 if a promise of docs/explanation/solver.md is
broken.
"""

import argparse
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import xarray as xr

import loracube as lc
from benchmarks import baseline
from loracube.engine.solver import CAREFUL, PASSES

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from helpers import reference

BATCH = 100_000
RATIOS = ["uu", "cu", "cd", "fairness", "loss_gw_tx", "s_ul", "s_dl", "cu_sf", "cd_sf"]
DELAYS = ["delay_ul", "delay_dl", "delay_ul_delivered", "delay_dl_delivered"]
PROMISES = {
    "double ratios": 1e-9,
    "double delays": 1e-6,
    "single ratios": 1e-5,
    "single delays": 1e-3,
    "another status": 0,
    "not converged": 1e-4,
}


def logs(rng: np.random.Generator, low: float, high: float, count: int) -> np.ndarray:
    return np.exp(rng.uniform(np.log(low), np.log(high), count))


def domain(count: int, seed: int, model: str) -> dict:
    """Random points over the whole domain. In the refined model, a period may cut retries."""
    points, rng = reference.random_points(count, seed), np.random.default_rng([seed, 0])
    if model == "refined":
        del points["w_gw"], points["w_ed"]
        points["period"] = np.where(rng.random(count) < 0.5, 1e7, logs(rng, 20, 2e5, count))
    return reference.scattered(points)


def corner(count: int, seed: int, model: str) -> dict:
    """Where retries can swamp a few channels."""
    rng = np.random.default_rng([seed, 1])
    points = {
        "rate": logs(rng, 0.05, 15, count),
        "channels": rng.integers(1, 5, count),
        "m": rng.integers(5, rng.choice([9, 33], count)),
        "h": rng.integers(1, 4, count),
        "delta1": rng.choice([0, 0.5, 2, 9, 30, 99], count),
        "delta2": rng.choice([0, 0.5, 2, 9, 30], count),
    }
    return domain(count, seed, model) | reference.scattered(points)


def jumps(count: int, seed: int, model: str) -> dict:
    """Loads near the one at which a network of the corner changes most, or a solution ends."""
    networks, low, high = corner(count // 10, seed, model), np.log(0.05), np.log(15)
    steps = xr.DataArray(np.linspace(0, 1, 10), dims="step")
    for _ in range(3):
        at = low + steps * (high - low)
        networks["rate"] = np.exp(at)
        s_ul = lc.solve(**networks, model=model, metrics="s_ul", precision="single").s_ul
        steepest = abs(s_ul.diff("step")).max("sf").fillna(1).argmax("step")
        low, high = at.isel(step=steepest), at.isel(step=steepest + 1)
    return networks


def silences(count: int, seed: int, model: str) -> dict:
    """Overloads in which slow frames outlast the silence after a short ACK, but not a long one."""
    rng, points = np.random.default_rng([seed, 4]), domain(count, seed, model)
    mix = rng.exponential(size=(count, 6)) * (rng.random((count, 6)) < 0.3)
    mix[:, [0, 5]] += rng.uniform(0.1, 1, (count, 2))
    tau1, short = rng.integers(2, size=count), points["t_ack1"].values
    even = points["t_data"].values[:, 5] / short[:, 0]  # the delta at which they last as long
    crowded = {
        "rate": logs(rng, 3, 60, count),
        "alpha": rng.choice([0.5, 0.8, 1, 1], count),
        "m": rng.integers(1, 13, count),
        "h": rng.integers(1, 3, count),
        "channels": rng.integers(2, 17, count),
        "demodulators": rng.integers(24, 65, count),
        "tau1": tau1,
        "tau2": np.where(tau1, rng.integers(2, size=count), 1),
        **{name: even * logs(rng, 0.2, 1.5, count) for name in ("delta1", "delta2")},
        "p_c": mix,
        "t_ack2": np.where(tau1[:, None], points["t_ack2"].values, short),
    }
    return points | reference.scattered(crowded)


def lopsided(count: int, seed: int, model: str) -> dict:
    """Two or three SFs up to any overload, with any windows, and hourly budgets where known."""
    rng = np.random.default_rng([seed, 5])

    def mix() -> np.ndarray:
        weights = np.zeros((count, 6))
        for _ in range(3):
            weights[np.arange(count), rng.choice([0, 0, *range(6), 5, 5], count)] += logs(
                rng, 0.02, 1, count
            )
        return weights

    points = {
        "rate": logs(rng, 0.05, 100, count),
        "m": rng.choice([*range(1, 9), 15, 32], count),
        "channels": logs(rng, 1, 32, count).round(),
        "p_u": mix(),
        "p_c": mix(),
        "rx1_delay": rng.choice([1, 1, 2, 5, 15], count),
        "ack_in_band": rng.integers(2, size=count),
        "delta_device": rng.choice([0, 9, 99], count),
    }
    if model == "refined":
        points |= {n: rng.choice(["gap", "hour"], count) for n in ("duty_rule", "device_duty_rule")}
    return domain(count, seed, model) | reference.scattered(points)


def links(count: int, seed: int, model: str) -> dict:
    """Random loads and servers on 50 random sites. The paper's model knows none of that."""
    rng = np.random.default_rng([seed, 2])
    sites = {
        "radius": logs(rng, 300, 12_000, 50),
        "path_loss": rng.uniform(115, 135, 50),
        "shadowing": rng.choice([0, 4, 8], 50),
        "fading": rng.choice(["none", "rayleigh"], 50),
        "sf_mix": rng.choice(["adr", "explora", "equal"], 50),
    }
    count //= 50
    loads = {
        "devices": logs(rng, 10, 50_000, count).round(),
        "period": logs(rng, 120, 86_400, count),
        "alpha": rng.choice([0, 0.1, 0.5, 1], count),
        "m": rng.integers(1, 16, count),
        "h": rng.integers(1, 4, count),
        "tau1": rng.integers(2, size=count),
        "channels": rng.choice([1, 3, 8], count),
        "demodulators": rng.choice([1, 8, 16], count),
        "duty_rule": rng.choice(["gap", "hour"], count),
        "device_duty_rule": rng.choice(["gap", "hour"], count),
        "server": rng.choice(["tts", "tts-station", "chirpstack"], count),
    }
    sited = {name: xr.DataArray(values, dims="site") for name, values in sites.items()}
    return sited | reference.scattered(loads) | {"payload": 20}


def benchmark(name: str):
    """A variant of the benchmark grid, with as many random rates as make up the count."""

    def sample(count: int, seed: int, _model: str) -> dict:
        rates = max(count * len(baseline.GRID["rate"]) // baseline.POINTS, 1)
        rng = np.random.default_rng([seed, 3])
        return baseline.VARIANTS[name] | {"rate": np.sort(logs(rng, 0.01, 10, rates))}

    return sample


VARIANTS = {
    **{sample.__name__: sample for sample in (domain, corner, jumps, silences, lopsided, links)},
    **{name.lower().replace(" ", "-"): benchmark(name) for name in baseline.VARIANTS},
}
RANGED = ("links", "with-range")


def errors(arguments: dict) -> dict[str, float]:
    """The largest errors, and the shares of the points with a status that is in question."""
    with mock.patch.dict(PASSES, double=CAREFUL):
        damped = lc.solve(**arguments, metrics=RATIOS + DELAYS)
    found = {"not converged": (damped.status == 3).mean(), "another status": 0}
    for precision in ("double", "single"):
        result = lc.solve(**arguments, metrics=RATIOS + DELAYS, precision=precision)
        found[f"{precision} ratios"] = max(abs(result[n] - damped[n]).max() for n in RATIOS)
        found[f"{precision} delays"] = max(abs(result[n] / damped[n] - 1).max() for n in DELAYS)
        found["another status"] += (result.status != damped.status).mean()
    return {name: float(value) for name, value in found.items()}


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("millions", nargs="?", type=float, default=1)
    parser.add_argument("model", nargs="?", choices=["paper", "refined"], default="paper")
    parser.add_argument("variants", nargs="*", help=f"of {', '.join(VARIANTS)}; by default all")
    asked = parser.parse_args()
    if unknown := set(asked.variants) - set(VARIANTS):
        parser.error(f"there is no variant {', '.join(unknown)}")
    names = asked.variants or [n for n in VARIANTS if asked.model == "refined" or n not in RANGED]
    count = min(round(asked.millions * 1e6), BATCH)
    seeds = range(100, 100 + round(asked.millions * 1e6 / count))

    print(f"{'':16}", *(f"{name:>15}" for name in PROMISES))
    print(f"{'at most':16}", *(f"{limit:15g}" for limit in PROMISES.values()))
    broken = False
    for name in names:
        samples = (VARIANTS[name](count, seed, asked.model) for seed in seeds)
        batches = [errors(sample | {"model": asked.model}) for sample in samples]
        worst = {promise: max(batch[promise] for batch in batches) for promise in PROMISES}
        missed = [promise for promise, limit in PROMISES.items() if not worst[promise] <= limit]
        figures = (f"{value:15.2g}" for value in worst.values())
        print(f"{name:16}", *figures, *(f" BROKEN: {promise}" for promise in missed), flush=True)
        broken |= bool(missed)
    return broken


if __name__ == "__main__":
    sys.exit(main())
