"""The scalar loop's time on the paper's model over `solve`'s on the refined one: one thread, the
benchmark grid, best of five. A block of 16 points runs until its slowest has settled, so scattered
points cost more. Without duty cycles many points need the damped pass.
"""

import functools

import loracube as lc
from benchmarks.baseline import GRID, POINTS, scalar, scattered
from benchmarks.timing import Row, take_turns


def measure() -> list[Row]:
    cases = {
        "single precision": ("1x or more", GRID),
        "single, 2,000 devices": ("", GRID | {"devices": 2000}),
        "single, scattered": ("", scattered()),
        "single, no duty cycles": ("", GRID | {"delta1": 0, "delta2": 0}),
        "double precision": ("", GRID | {"precision": "double"}),
    }
    solve = functools.partial(lc.solve, model="refined", precision="single", threads=1)
    jobs = [functools.partial(solve, **arguments) for _, arguments in cases.values()]
    baseline, *times = take_turns(scalar(1e-6), *jobs)
    return [
        (case, target, f"{baseline / seconds:.2f}x ({seconds / POINTS * 1e6:.2f} µs a point)")
        for (case, (target, _)), seconds in zip(cases.items(), times, strict=True)
    ]
