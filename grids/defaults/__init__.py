"""From the parameters that were given to all that a model needs.

Defaults, the region, the server and the planner's terms are worked out here, on arrays, so that
each can be an axis. A value that was given always overrides a preset's.
"""

from loracube.grids.defaults.fleet import Fields, resolve

__all__ = ["Fields", "resolve"]
