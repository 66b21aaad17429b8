"""What the link makes of a cell, worked out once for each distinct site. Plain NumPy.

A site is the parameters of the link. Its devices are stood for by nodes: `cell` places them where
all are in range, and `links` where range, shadowing or fading count.
"""

import functools
import math
from collections.abc import Mapping

import numpy as np

from loracube.engine.fields import SFS, Fields, Layout, Records
from loracube.engine.radio.rejection import REJECTION
from loracube.engine.refined import cell, levels, links
from loracube.engine.refined.cell import Array

GROUP = 4
"""Nodes that a kernel takes at once."""
NODE: Fields = dict.fromkeys(
    (
        "weight_u",  # the node's share of the SF's unconfirmed devices
        "weight_c",
        "edge",  # turns a weight into the node's share of the cell's edge
        "audible",  # the chance that an uplink is above the sensitivity
        "hears1",  # that an ACK in RX1 is
        "hears2",
        "lethal_u",  # that an overlapping unconfirmed uplink of the same SF destroys an uplink
        "lethal_c",
        "again",  # that the same device does so at a second meeting
        "jointly",  # half the chance that two, which each would not, do so together
        "area",  # the factor of the term for other SFs
        "ack_partly",  # that an uplink which overlaps a random part of an ACK destroys it
        "ack_fully",
        "ack_area",
    ),
    (GROUP,),
)
_MEAN = ("audible", "hears1", "hears2", "lethal_u", "lethal_c")
_CLASS = (
    "audible",  # the mean chance that a frame is above the sensitivity
    "lost",  # the share of the devices that are never heard, and have no node
    "coverage",
)
SITE: Layout = {
    **dict.fromkeys(("groups", "linked", "d", "adr_u", "adr_c"), ()),
    **{f"{name}_{kind}": (SFS,) for name in _CLASS for kind in "uc"},
    **{f"mean_{name}": (SFS,) for name in _MEAN},
    "rejected": (SFS, SFS),  # rejection^d. The interferer's SF comes first, to be summed over.
    "nodes": Records(math.ceil(2 * sum(levels.SEGMENTS) / GROUP) * SFS, NODE),  # by group, then SF
}

_EVERYWHERE = ("path_loss_exponent", "capture_threshold", "device_power", "gateway_power")
_KINDS = ("ranged", "fading", "adr_u", "adr_c")
_LINK = ("shadowing", "radius", "path_loss", "extra_loss", "adr_margin", "rx2_power")
_PER_SF = ("sensitivity", "rx1_sensitivity", "usable")
_SCALARS = (*_EVERYWHERE, *_KINDS, *_LINK, "rx2_sensitivity")
_HEADER = [name for name in SITE if name != "nodes"]
# Collisions within an SF are the nodes' matter.
_REJECTION = np.where(np.eye(SFS), -np.inf, np.transpose(REJECTION["goursaud"]))
AT_ONCE = 128
"""Sites whose quadratures still fit into the processor's cache."""


def find(inputs: Mapping[str, Array]) -> tuple[Array, Array]:
    """Each point's site, as an index into the rows of the parameters of the distinct sites."""
    columns = [inputs[name] for name in _SCALARS] + [x for name in _PER_SF for x in inputs[name]]
    if not any(inputs[name].any() for name in ("ranged", "fading", "shadowing")):
        columns[len(_EVERYWHERE) :] = [np.zeros(())] * (len(columns) - len(_EVERYWHERE))
    index = np.zeros((1,) * inputs["rate"].ndim, np.intp)
    for column in columns:
        if column.size > 1 and len(values := np.unique(column)) > 1:
            index = index * len(values) + np.searchsorted(values, column)
            index = np.searchsorted(np.unique(index), index)
    examples = np.zeros(index.max() + 1, np.intp)
    examples[index.ravel()] = np.arange(index.size)
    where = np.unravel_index(examples, index.shape or (1,))
    keys = np.empty((len(examples), len(columns)))
    for k, column in enumerate(columns):
        at = (i if n > 1 else 0 for i, n in zip(where, column.shape, strict=False))
        keys[:, k] = column[tuple(at)] if column.size > 1 else column.flat[0]
    return index, keys


def tabulate(keys: Array) -> Array:
    """For each row of `keys`, the numbers of SITE up to the last node that some site has."""
    return _remembered(keys.tobytes(), len(keys)) if len(keys) <= 16 else _tabulate(keys)


@functools.lru_cache(maxsize=128)
def _remembered(keys: bytes, count: int) -> Array:
    return _tabulate(np.frombuffer(keys).reshape(count, -1))


def _tabulate(keys: Array) -> Array:
    flags = keys[:, [_SCALARS.index(name) for name in (*_KINDS, "shadowing")]] > 0
    kinds = flags @ (1 << np.arange(flags.shape[1]))
    pieces = []
    for kind in np.unique(kinds):
        alike = np.flatnonzero(kinds == kind)
        for some in np.split(alike, range(AT_ONCE, len(alike), AT_ONCE)):
            pieces.append((some, _rows(keys[some])))
    table = np.zeros((len(keys), max(rows.shape[1] for _, rows in pieces)))
    for some, rows in pieces:
        table[some, : rows.shape[1]] = rows
    return table


def _rows(keys: Array) -> Array:
    """The same for sites of one kind."""
    given = {name: keys[:, k, None, None] for k, name in enumerate(_SCALARS)}
    for k, name in enumerate(_PER_SF):
        given[name] = keys[:, None, len(_SCALARS) + k * SFS :][..., :SFS]
    linked = any(given[name].any() for name in ("ranged", "fading", "shadowing"))
    header, nodes = _with_range(given) if linked else _all_in_range(given)
    d = 2 / given["path_loss_exponent"]
    header |= {name: given[name] for name in ("adr_u", "adr_c")}
    header |= {"d": d, "rejected": 10 ** (_REJECTION / 10 * d), "linked": np.array(float(linked))}
    groups = _grouped(nodes)
    header |= {"groups": np.array(groups.shape[1]), **_means(nodes)}

    shapes = {name: (len(keys), 1, 1, *SITE[name])[-3:] for name in _HEADER}
    parts = [np.broadcast_to(header[n], (len(keys), *shapes[n][-2:])) for n in _HEADER]
    return np.concatenate([x.reshape(len(keys), -1) for x in (*parts, groups)], axis=1)


def _field(nodes: Array, name: str) -> Array:
    return nodes[:, :, list(NODE).index(name)]


def _means(nodes: Array) -> dict[str, Array]:
    """Over the confirmed devices, each counted as far as it is audible."""
    heard = _field(nodes, "weight_c") * _field(nodes, "audible")
    return {
        f"mean_{name}": _over_nodes(heard * _field(nodes, name)) / _over_nodes(heard)
        for name in _MEAN
    }


def _grouped(nodes: Array) -> Array:
    """By site, group, SF, field and node. Nodes without devices come last, to be skipped."""
    sites, count = nodes.shape[:2]
    if count > GROUP:
        empty = _field(nodes, "weight_u") + _field(nodes, "weight_c") <= 0
        nodes = np.take_along_axis(nodes, np.argsort(empty, 1, kind="stable")[:, :, None], 1)
        nodes = np.pad(nodes, [(0, 0), (0, -count % GROUP), (0, 0), (0, 0)])
    return nodes.reshape(sites, -1, GROUP, len(NODE), SFS).transpose(0, 1, 4, 3, 2)


def _all_in_range(given: Mapping[str, Array]) -> tuple[dict[str, Array], Array]:
    exponent, threshold, device, gateway = (given[name].ravel() for name in _EVERYWHERE)
    fields = cell.nodes(exponent, threshold, gateway - device)
    header = {f"{name}_{kind}": np.array(float(name != "lost")) for name in _CLASS for kind in "uc"}
    return header, _stacked(fields, (len(exponent), cell.NODES, SFS))


def _with_range(given: Mapping[str, Array]) -> tuple[dict[str, Array], Array]:
    """Classes share their nodes, unless only one of them uses ADR."""
    site = links.describe(given, fades=bool(given["fading"].any()))
    adr = {kind: bool(given[f"adr_{kind}"].any()) for kind in "cu"}
    slices = {uses: links.devices_of(site, uses) for uses in adr.values()}
    header, nodes = {}, []
    for uses, devices in slices.items():
        fields = links.nodes(site, devices, {kind: slices[adr[kind]] for kind in adr})
        weight = fields["weight"]
        fields |= {f"weight_{kind}": weight * (adr[kind] == uses) for kind in adr}
        nodes.append(_stacked(fields, weight.shape))
        for kind in (kind for kind in adr if adr[kind] == uses):
            header[f"audible_{kind}"] = _over_nodes(weight * fields["audible"])
            header[f"lost_{kind}"] = np.maximum(1 - _over_nodes(weight), 0)
            header[f"coverage_{kind}"] = links.coverage(site, devices)
    return header, np.concatenate(nodes, axis=1)


def _over_nodes(x: Array) -> Array:
    return np.asarray(sum(x[:, k : k + 1] for k in range(x.shape[1])))


def _stacked(fields: Mapping[str, Array], shape: tuple[int, ...]) -> Array:
    return np.stack([np.broadcast_to(fields[name], shape) for name in NODE], axis=2)
