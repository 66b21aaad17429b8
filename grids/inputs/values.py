"""From what a user writes for a parameter to checked numbers."""

import contextlib
import numbers
import re
import sys
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from loracube.errors import SpecError, shown, unknown
from loracube.grids.inputs.units import in_unit
from loracube.grids.parameters import Parameter

_CODING_RATES = {"4/5": 1.0, "4/6": 2.0, "4/7": 3.0, "4/8": 4.0}
_TRUTHS = {"true": 1.0, "false": 0.0}
_REGION_SPELLINGS = {"as9231": "as923", "ttn": "eu868ttn"}
_DELTAS = ("delta1", "delta2", "delta_device")
_AT_ONCE = 1 << 16


def checked(parameter: Parameter, value: object) -> NDArray[np.float64]:
    """A value, or an array of values, as numbers in the parameter's range.

    Text is read: a period becomes seconds, and a choice its position among the choices.
    """
    return np.asarray(in_range(parameter, value), np.float64)


def in_range(parameter: Parameter, value: object) -> NDArray[Any]:
    """`checked`, but an array of numbers keeps its type."""
    if isinstance(value, np.ndarray) and hasattr(value, "mask") and np.any(value.mask):
        raise SpecError(f"{parameter.name} has masked values: give {parameter.accepted}")
    try:
        array = np.asarray(value)
    except ValueError:
        raise SpecError(f"{parameter.name} = {shown(value)} has rows of unequal length") from None
    if array.dtype.kind == "m" and parameter.kind == "duration":
        array = array / np.timedelta64(1, "s")
    elif array.dtype.kind not in "biuf" or parameter.kind == "choice":
        items = array.ravel().tolist()
        array = np.array([_number(parameter, item) for item in items]).reshape(array.shape)
    if array.size and parameter.kind != "choice":
        # A piece at a time, so that its second pass finds it in the cache.
        whole = array.size <= _AT_ONCE or not array.flags.c_contiguous
        for piece in [array] if whole else np.array_split(array.ravel(), array.size // _AT_ONCE):
            _check_range(parameter, piece)
    return array


def is_dataarray(value: object) -> bool:
    # Whoever has made one has imported xarray; nobody else should wait for that.
    return isinstance(value, getattr(sys.modules.get("xarray"), "DataArray", ()))


def labels_of(parameter: Parameter, data: NDArray[np.float64]) -> NDArray[Any]:
    """Checked values as users read them: names, integers or reals. A NaN choice is ""."""
    if parameter.kind == "choice":
        codes = np.where(np.isnan(data), -1, data).astype(int)
        return np.array([*parameter.choices, ""], object)[codes, ...]
    if parameter.kind == "integer":
        with contextlib.suppress(FloatingPointError), np.errstate(invalid="raise"):  # on a NaN
            return data.astype(np.int64)
    return data.astype(np.float64)


def _check_range(parameter: Parameter, array: NDArray[Any]) -> None:
    low, high = parameter.low, parameter.high
    if not (low <= float(array.min()) and float(array.max()) <= high):
        _refuse(parameter, float(array[~((array >= low) & (array <= high))].flat[0]))
    if parameter.kind == "integer" and array.dtype.kind == "f":
        broken = array[array != np.rint(array)]
        if broken.size:
            raise SpecError(f"{parameter.name} = {broken.flat[0]} is not a whole number")


def _refuse(parameter: Parameter, value: float) -> NoReturn:
    if np.isnan(value):
        raise SpecError(f"{parameter.name} is NaN: give {parameter.accepted}")
    if parameter.kind == "mix":
        fault = "negative" if value < 0 else "too large"
        raise SpecError(f"{parameter.name} has the weight {value:g}, which is {fault}")
    share = parameter.kind == "real" and parameter.high == 1 and 1 < value <= 100
    hint = f" (for {value:g}%, write {value / 100:g})" if share else ""
    unit = f" {parameter.unit}" if parameter.unit != "1" else ""
    raise SpecError(f"{parameter.name} = {value:.12g} is outside {parameter.accepted}{unit}{hint}")


def _number(parameter: Parameter, item: Any) -> float:
    if parameter.kind == "choice":
        return _choice(parameter, item)
    if parameter.kind == "duration" and hasattr(item, "total_seconds"):
        return float(item.total_seconds())
    if isinstance(item, str):
        return _written(parameter, item)
    try:
        if isinstance(item, numbers.Number):
            return float(item)  # type: ignore[arg-type]
    except (ValueError, OverflowError, TypeError):
        pass
    raise SpecError(f"{parameter.name} = {shown(item)} is not a number: give {parameter.accepted}")


def _written(parameter: Parameter, text: str) -> float:
    """A number with or without a unit."""
    name, word = parameter.name, text.strip().lower()
    words = _CODING_RATES if name == "coding_rate" else _TRUTHS
    if word in words and parameter.kind != "duration":
        return words[word]
    number = in_unit(text, parameter.unit)
    if number is not None and word.endswith("%") and name in _DELTAS:
        if not 0 < number <= 1:
            raise SpecError(f"{name} = {shown(text)} is no duty cycle: for none, write 0")
        return float(f"{1 / number - 1:.12g}")
    if number is not None and not (word.endswith("%") and parameter.kind == "integer"):
        return number
    with contextlib.suppress(ValueError):
        if parameter.kind != "duration":
            return float(text)
    if re.fullmatch(r"-?\d+,\d+\D*", word):
        advice = f"write a decimal point, as in {shown(text.replace(',', '.'))}"
    elif parameter.kind == "duration":
        advice = "write seconds, or text such as 15min, 1 h or 1d"
    else:
        advice = f"give {parameter.accepted} {parameter.unit}".removesuffix(" 1")
    what = "time" if parameter.kind == "duration" else "number"
    raise SpecError(f"{name} = {shown(text)} is not a {what}: {advice}")


def _choice(parameter: Parameter, item: object) -> float:
    def plain(text: object) -> str:
        return re.sub(r"[\s_-]", "", str(text).lower())

    names = [plain(choice) for choice in parameter.choices]
    name = (_REGION_SPELLINGS if parameter.name == "region" else {}).get(plain(item), plain(item))
    if name not in names:
        raise SpecError(unknown(parameter.name, item, parameter.choices))
    return names.index(name)
