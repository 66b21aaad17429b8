import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import loracube as lc


def test_the_vectors_of_other_projects(shared):
    rows = pd.read_csv(shared / "data" / "airtime_vectors.csv")
    arguments = rows.rename(columns={"bandwidth_hz": "bandwidth"}).loc[:, "sf":"ldro"]
    together = lc.airtime(**arguments)
    assert len(together) == 107
    assert (abs(together * 1e3 - rows.airtime_ms) <= rows.tolerance_ms).all()
    assert [lc.airtime(**row) for row in arguments.to_dict("records")] == together.tolist()


def test_an_empty_ack():
    milliseconds = [41.216, 72.192, 144.384, 288.768, 577.536, 991.232]
    assert_allclose(lc.airtime(range(7, 13), 12, crc=False) * 1e3, milliseconds, 1e-12)


@pytest.mark.parametrize(
    ("sf", "bandwidth", "on"),
    [(10, 125e3, 0), (11, 125e3, 1), (11, 250e3, 0), (12, 250e3, 1), (12, 500e3, 0)],
)
def test_low_data_rate_optimisation_follows_the_symbol_time(sf, bandwidth, on):
    usual = lc.airtime(sf, 200, bandwidth)
    assert usual == lc.airtime(sf, 200, bandwidth, ldro=on)
    assert usual != lc.airtime(sf, 200, bandwidth, ldro=1 - on)


def test_labels_are_kept():
    sf = xr.DataArray([7, 12], coords={"sf": [7, 12]})
    seconds = lc.airtime(sf, xr.DataArray(np.array([23, 30, 40], np.uint8), dims="size"))
    assert seconds.sizes == {"sf": 2, "size": 3}
    assert seconds.sel(sf=7)[0] == pytest.approx(0.061696)
    assert seconds.units == "s"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"sf": 13}, "sf = 13 is outside 6..12"),
        ({"phy_bytes": 256}, "outside 0..255"),
        ({"bandwidth": 125}, "Hz"),
        ({"coding_rate": "4/9"}, "coding_rate"),
        ({"sf": [7, 8], "phy_bytes": [1, 2, 3]}, "do not broadcast"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(lc.LoracubeError, match=words):
        lc.airtime(**{"sf": 7, "phy_bytes": 23, **arguments})
