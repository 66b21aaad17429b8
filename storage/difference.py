"""How the spec of a cube differs from another, in a few words."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from loracube.errors import shown


def difference(stored: Mapping[str, Any], asked: Mapping[str, Any]) -> str:
    """Compare two `Spec.document`s whose fingerprints differ."""
    old, new = dict(_entries(stored)), dict(_entries(asked))
    changes = [
        _change(name, old.get(name), new.get(name))
        for name in {**old, **new}
        if old.get(name) != new.get(name)
    ]
    if not changes:
        moved = [(a, b) for a, b in zip(old, new, strict=True) if a != b]
        if not moved:
            return "the same words give other values with this loracube"
        return f"the order differs: the cube has {moved[0][0]} where this spec has {moved[0][1]}"
    more = f"; and {len(changes) - 4} more" if len(changes) > 4 else ""
    return "; ".join(changes[:4]) + more


def _entries(document: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    yield from document["parameters"].items()
    yield from ((f"the mix {shown(name)}", mix) for name, mix in document["mixes"].items())
    for axis, cases in document["cases"].items():
        yield from ((f"the case {shown(name)} of {axis}", case) for name, case in cases.items())
    yield from document["output"].items()


def _change(name: str, old: Any, new: Any) -> str:
    if isinstance(old, list) and isinstance(new, list) and len(json.dumps([old, new])) > 100:
        # Cut short, long lists would look the same.
        for at, (a, b) in enumerate(zip(old, new, strict=False)):
            if a != b:
                return _change(f"value {at + 1} of {name}", a, b)
        return f"{name} has {len(old)} values in the cube and {len(new)} here"
    before, after = (
        "not given" if v is None else shown([v], 100)[1:].removesuffix("]") for v in (old, new)
    )
    return f"{name} is {before} in the cube and {after} here"
