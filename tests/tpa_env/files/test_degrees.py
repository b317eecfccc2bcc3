"""Positions in degrees are projected to metres."""

import json

import numpy as np
import pytest

from tests.helpers import DATA
from tpa_env import TpaError
from tpa_env.files.origin import Origin

FAULTS = DATA / "faults"
DEGREE_M = 111_195  # along a great circle


def offsets(path):
    """From each UE to each RRH, in metres east and north."""
    net = Origin(positions=str(path)).load().network()
    return net.rrh_positions - net.ue_positions[:, None]


def test_the_sample(file):
    right = json.loads((FAULTS / "right.json").read_text())["degrees"]
    text = (FAULTS / "degrees.csv").read_text()
    for saved in (
        text,
        text.replace(",", ";").replace(".", ",").replace("lat;lon", "Latitude (deg);Longitude"),
    ):
        np.testing.assert_allclose(np.linalg.norm(offsets(file(saved)), axis=2), right, atol=0.1)
    assert "degrees projected to metres" in Origin(positions=str(FAULTS / "degrees.csv")).load().reading


@pytest.mark.parametrize(
    ("ue", "rrh", "east", "north"),
    [("47.200;9.400", "47.201;9.400", 0, 0.001), ("-60;179.999", "-60;-179.999", 0.001, 0)],
    ids=["three decimals are no thousands", "across the date line"],
)
def test_east_is_x_and_north_is_y(file, ue, rrh, east, north):
    found = offsets(file(f"kind;lat;lon\nue;{ue}\nrrh;{rrh}\n"))[0, 0]
    np.testing.assert_allclose(found, [east * DEGREE_M, north * DEGREE_M], atol=0.01)


@pytest.mark.parametrize(("rrh", "cause"), [("120,30", "line 3 is not in degrees"), ("40,50", "over 500 km")])
def test_metres_under_lat_and_lon_are_refused(file, rrh, cause):
    with pytest.raises(TpaError, match=cause):
        offsets(file(f"kind,lat,lon\nue,10,20\nrrh,{rrh}\n"))
