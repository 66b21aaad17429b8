"""How many devices can one LoRaWAN gateway carry, and with which settings?

Each name is imported when it is first used, so that `import loracube` is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from loracube import moved
from loracube.errors import CubeError, LoracubeError, LoracubeWarning, QueryError, SpecError

if TYPE_CHECKING:
    from loracube.analysis import plots
    from loracube.analysis.best import best
    from loracube.analysis.capacity import capacity
    from loracube.analysis.compare import compare
    from loracube.analysis.optimize import optimize
    from loracube.analysis.pareto import pareto
    from loracube.analysis.select import select
    from loracube.analysis.sensitivity import sensitivity
    from loracube.analysis.validate import validate
    from loracube.grids.airtime import airtime
    from loracube.planning.report.page import report
    from loracube.planning.survey import survey
    from loracube.storage.opening import open_cube
    from loracube.sweeps.simulate import simulate
    from loracube.sweeps.solve import solve
    from loracube.sweeps.sweep import sweep
    from loracube.sweeps.verify import verify

__version__ = "0.2.2"
__all__ = [
    "CubeError",
    "LoracubeError",
    "LoracubeWarning",
    "QueryError",
    "SpecError",
    "airtime",
    "best",
    "capacity",
    "compare",
    "open_cube",
    "optimize",
    "pareto",
    "plots",
    "report",
    "select",
    "sensitivity",
    "simulate",
    "solve",
    "survey",
    "sweep",
    "validate",
    "verify",
]

_HOMES = {
    "airtime": "grids.airtime",
    "best": "analysis.best",
    "capacity": "analysis.capacity",
    "compare": "analysis.compare",
    "open_cube": "storage.opening",
    "optimize": "analysis.optimize",
    "pareto": "analysis.pareto",
    "report": "planning.report.page",
    "select": "analysis.select",
    "sensitivity": "analysis.sensitivity",
    "simulate": "sweeps.simulate",
    "solve": "sweeps.solve",
    "survey": "planning.survey",
    "sweep": "sweeps.sweep",
    "validate": "analysis.validate",
    "verify": "sweeps.verify",
}

moved.install()


def __getattr__(name: str) -> Any:
    if name == "plots":
        return importlib.import_module("loracube.analysis.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'loracube' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"loracube.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
