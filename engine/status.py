"""What can be said of each solved point."""

from enum import IntEnum


class Status(IntEnum):
    """The codes of the variable `status`. Cubes store them, so they never change."""

    MISSING = 0
    OK = 1
    OUTSIDE_RANGE = 2
    NOT_CONVERGED = 3
    IMPOSSIBLE = 4
