"""The commands that look up a fact: an airtime, or the regions."""

import textwrap
from typing import Annotated, Any

import typer

from loracube.cli.output import Format, emit
from loracube.errors import SpecError
from loracube.grids.regions import REGIONS, SFS, Region


def airtime(
    sf: Annotated[str, typer.Option(help="Spreading factors, between commas.")] = "7,8,9,10,11,12",
    phy_bytes: Annotated[int | None, typer.Option(help="Bytes of the whole frame.")] = None,
    payload: Annotated[int | None, typer.Option(help="Or of the application; adds 13.")] = None,
    bandwidth: Annotated[float, typer.Option(help="In Hz.")] = 125_000,
    coding_rate: Annotated[str, typer.Option(help="1 to 4, or 4/5 to 4/8.")] = "4/5",
    preamble: Annotated[int, typer.Option(help="In symbols.")] = 8,
    explicit_header: bool = True,
    crc: Annotated[bool, typer.Option(help="Downlinks have none.")] = True,
    ldro: Annotated[
        bool | None, typer.Option(help="Low-data-rate optimisation.  [default: where required]")
    ] = None,
    format: Format = "table",
) -> None:
    """Print the time on air of a LoRa frame.

    \b
    Example:
      loracube airtime --payload 30
      loracube airtime --sf 12 --phy-bytes 12 --no-crc
    """
    import numpy as np

    import loracube
    from loracube.analysis.sheet import sheet_from
    from loracube.engine.airtime import FRAMING_BYTES
    from loracube.grids.parameters import PARAMETERS
    from loracube.grids.values import checked

    if (phy_bytes is None) == (payload is None):
        raise SpecError("give the frame's size once: either --payload or --phy-bytes")
    size = phy_bytes if payload is None else checked(PARAMETERS["payload"], payload) + FRAMING_BYTES
    sfs = sf.split(",")
    radio = (bandwidth, coding_rate, preamble, explicit_header, crc, ldro)
    seconds = loracube.airtime(sfs, size, *radio)
    labels = {"SF": (("SF",), np.array(sfs, float).astype(int), {"units": "1"})}
    emit(sheet_from({"airtime": (("SF",), seconds, {"units": "s"})}, labels), format)


def regions(format: Format = "table") -> None:
    """Print what each region sets, and where it is only approximated.

    \b
    Example:
      loracube regions
    """
    import numpy as np

    from loracube.analysis.sheet import sheet_from

    rows = [_described(region) for region in REGIONS]
    columns: dict[str, Any] = {
        name: (("region",), np.array([row[name] for row in rows]), {}) for name in rows[0]
    }
    labels = {"region": columns.pop("region")}
    if format.lower() != "table":
        emit(sheet_from(columns, labels), format)
        return
    del columns["approximation"], columns["dwell_payload"]
    emit(sheet_from(columns, labels))
    print(
        "\nPayloads are in bytes, from SF7 up. A delta of 99 is a duty cycle of 1%, and 0 is none."
    )
    for row in rows:
        dwell = row["dwell_payload"] and f"With --dwell 1, payloads are {row['dwell_payload']}."
        if note := f"{row['approximation']} {dwell}".strip():
            print(textwrap.fill(f"{row['region']}: {note}", 100, subsequent_indent="  "))


def _described(region: Region) -> dict[str, Any]:
    return {
        "region": region.name,
        "SFs": f"7..{SFS[len(region.max_payload) - 1]}",
        "max_payload": "/".join(map(str, region.max_payload)),
        "channels": region.channels,
        "delta1": region.wide_delta1 or region.delta1,
        "delta2": region.delta2,
        "delta_device": region.delta_device or region.delta1,
        "rx1_delay": region.rx1_delay,
        "rx2_sf": region.rx2_sf,
        "down_kHz": region.downlink_bandwidth / 1e3,
        "ack_in_band": region.ack_in_band,
        "dwell_payload": "/".join(map(str, region.dwell_payload)),
        "approximation": region.approximation,
    }
