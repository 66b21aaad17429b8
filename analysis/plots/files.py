"""Pictures as files."""

import io
import os
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from loracube.errors import SpecError, shown

# No date, so that a picture that is drawn again shows no false change.
FORMATS = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def check_picture(path: str | os.PathLike[str], overwrite: bool = False) -> Path:
    """Raise if `save` plainly could not write there. Call it before the work starts."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in FORMATS:
        raise _refusal(target, f"end its name in {', '.join(FORMATS)}")
    if not os.path.isdir(target.parent):  # noqa: PTH112 (Path.is_dir raises on a long name)
        raise _refusal(target, "there is no such folder")
    if os.path.lexists(target) and not overwrite:
        raise _refusal(target, "it exists; ask to overwrite it (--overwrite, or overwrite=True)")
    return target


def save(
    picture: Axes | Figure,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    dpi: float = 150,
) -> Path:
    """Write a figure, or that of some axes, as PNG, SVG or PDF, by the suffix of `path`."""
    target = check_picture(path, overwrite)
    if not isinstance(picture, Axes | Figure):
        raise SpecError(f"save takes axes or a figure, not a {type(picture).__name__}")
    suffix, drawn = target.suffix.lower(), io.BytesIO()
    # Drawn first, so that a failure leaves the old file as it was.
    picture.figure.figure.savefig(drawn, format=suffix[1:], dpi=dpi, metadata=FORMATS[suffix])
    try:
        with target.open("wb" if overwrite else "xb") as file:
            file.write(drawn.getvalue())
    except OSError as error:
        raise _refusal(target, str(error.strerror)) from None
    return target


def _refusal(target: Path, reason: str) -> SpecError:
    return SpecError(f"cannot write the picture {shown(str(target), 200)}: {reason}")
