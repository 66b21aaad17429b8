"""What the geometry of the cell says about a collision within one SF. Plain NumPy.

Devices lie uniformly on a disc. One at the share u of its area (the squared radius) is heard with
the power u^(-1/d), where d = 2 / path_loss_exponent. Another that overlaps the share x of its frame
destroys it from anywhere within the area u (threshold x)^d.
"""

import itertools
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

NODES = 4
# Gauss-Radau over the radius. Its last node is the edge, which gives the edge's metrics for free.
RADIUS = (1 - np.sort(legendre.legroots([0] * (NODES - 1) + [1, 1]))[::-1]) / 2
WEIGHT = 2 * RADIUS * np.linalg.solve(np.vander(RADIUS).T, 1 / np.arange(NODES, 0, -1))

OVERLAPS = (np.arange(8) + 0.5) / 8
DOSES = np.linspace(0, 1, 13) ** 2 / 2  # the bins of the weaker of two interferers


def collision_chances(exponent: Array, threshold: Array) -> Array:
    """For arrays of n sites, an array of the shape (4, NODES, n). Its rows are the chances that

    - one overlapping uplink destroys an uplink,
    - two that each would not, do so together (halved, since each pair is met twice),
    - an uplink that overlaps a random part of an ACK destroys it,
    - one that overlaps all of it does.
    """
    d, radius = 2 / exponent, RADIUS[:, None]
    reach = radius**2 * 10 ** (threshold / 10 * d)

    def exceeds(dose: float) -> Array:
        """The chance that an interferer brings more than this share of the lethal energy."""
        return _within(reach * dose**-d, d)

    lethal = exceeds(1)
    jointly = (exceeds(0.5) - lethal) ** 2 / 2
    above = np.ones_like(lethal)
    for low, high in itertools.pairwise(DOSES):
        below, above = above, exceeds(high)
        jointly += (below - above) * (exceeds(1 - (low + high) / 2) - lethal)

    partly = np.mean([_near(radius, np.sqrt(reach * x**d)) for x in OVERLAPS], axis=0)
    return np.stack([lethal, jointly, partly, _near(radius, np.sqrt(reach))])


def _within(reach: Array, d: Array) -> Array:
    """The mean of min(1, reach x^d) over a uniform overlap x."""
    saturated = 1 - reach ** (-1 / d) * d / (1 + d)
    return np.asarray(np.where(reach <= 1, reach / (1 + d), saturated))


def _near(radius: Array, distance: Array) -> Array:
    """The share of the unit disc within `distance` of a device: the lens of two circles."""
    at_device = (radius**2 + distance**2 - 1) / (2 * radius * distance)
    at_gateway = (radius**2 + 1 - distance**2) / (2 * radius)
    a, b = np.arccos(np.clip(at_device, -1, 1)), np.arccos(np.clip(at_gateway, -1, 1))
    return np.asarray((distance**2 * a + b - radius * np.sin(b)) / np.pi)
