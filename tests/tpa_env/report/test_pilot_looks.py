"""Neighbours with different pilots never look alike, as read from what is drawn."""

import io
from itertools import combinations

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.distance import cdist, pdist

from tpa_env import Assignment, Network
from tpa_env.drawing.film import animation
from tpa_env.drawing.maps import plan_figure
from tpa_env.drawing.pilots import COLOURS, PilotLooks, Scene


def one_link_each(pilots):
    """A network in which UE k has one link, to RRH 0, on `pilots[k]`."""
    places = np.random.default_rng(0).uniform(0, 1000, (len(pilots), 2))
    net = Network.from_positions(places, [[500.0, 500.0]], shadowing_db=0)
    return net, Assignment(np.eye(pilots.max() + 1)[pilots], pilots[:, None])


def lab(rgb):
    """CIE L*a*b* of sRGB colours."""
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    to_xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    xyz = linear @ to_xyz.T / to_xyz.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 4 / 29).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_the_first_twenty_pilots_have_colours_that_are_far_apart_and_never_change():
    assert pdist(lab(COLOURS[:, :3])).min() > 25  # about 2 is just noticeable
    pilots = np.arange(45)
    looks = PilotLooks([Scene(np.random.default_rng(0).random((45, 2)), pilots)])
    assert (looks.colours(pilots[:20]) == COLOURS).all()


@pytest.mark.parametrize(("ues", "budget"), [(40, 12), (60, 30), (120, 60), (300, 150)])
def test_on_a_map_each_ue_differs_from_its_three_nearest(ues, budget):
    pilots = np.arange(ues) % budget
    net, plan = one_link_each(pilots)
    links, _, rings, *_ = plan_figure(net, plan).axes[0].collections
    colours = [tuple(colour) for colour in rings.get_edgecolors()]
    shapes = [path.vertices.tobytes() for path in rings.get_paths()]
    nearest = cdist(net.ue_positions, net.ue_positions).argsort(axis=1)[:, 1:4]
    for k, neighbours in enumerate(nearest):
        assert all(colours[k] != colours[other] for other in neighbours if pilots[other] != pilots[k])
    if budget <= 60:
        assert len(set(zip(colours, shapes, strict=True))) == budget
    assert len(set(zip(pilots, colours, shapes, strict=True))) == budget
    assert (links.get_colors()[:, :3] == rings.get_edgecolors()[:, :3]).all()


def test_in_the_matrix_adjacent_rows_differ_and_a_column_gives_the_pilot():
    pilots = np.array([1, 11, 21, 41, 61, *range(70)])
    net, plan = one_link_each(pilots)
    links, by_pilot = (axes.images[0].get_array() for axes in plan_figure(Network(net.beta), plan).axes)
    assert (links[1:, 0] != links[:-1, 0]).any(axis=1).all()
    assert np.argwhere((by_pilot < 1).any(axis=2)).tolist() == [[k, pilot] for k, pilot in enumerate(pilots)]


def test_in_the_film_no_two_pilots_look_alike():
    """The frames show one UE at one place, on one pilot after another, among too many to be numbered."""
    pilots = [1, 11, 21, 41]
    crowd = [[0, 0, 0, 0]] * 100 + [[100, 100, 0, 0]]
    film = {"rrhs": [[0, 0]], "wrap_m": None, "shots": [[[50, 50, pilot, 0], *crowd] for pilot in pilots]}
    gif = Image.open(io.BytesIO(animation({"keep": film}, 1.0, "a setup")))
    middles = []
    for frame in range(len(pilots)):
        gif.seek(frame)
        middles.append(np.array(gif.convert("RGB"), int)[200:400, 150:380])
    assert all(np.abs(one - other).max() > 60 for one, other in combinations(middles, 2))


def test_a_plan_without_links_is_drawn():
    net, plan = one_link_each(np.arange(3))
    empty = plan.replace(link_pilot=np.full((3, 1), -1))
    assert "unserved UE" in plan_figure(net, empty).axes[0].get_legend_handles_labels()[1]
    assert (plan_figure(Network(net.beta), empty).axes[0].images[0].get_array() == 1).all()
