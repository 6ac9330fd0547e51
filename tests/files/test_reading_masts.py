"""Masts as registers publish them."""

import json

import numpy as np
import pytest

from dronecell_env import Crowd, Masts, Scenario, Zones, load_masts

USERS = Crowd.from_crs([(7.0, 46.0), (7.02, 46.01)])


@pytest.fixture
def masts_of(tmp_path):
    def load(text, **options):
        (path := tmp_path / "masts.txt").write_text(text, encoding="utf-8")
        return load_masts(path, **options)

    return load


@pytest.mark.parametrize(
    ("headings", "cells", "metres"),
    [
        ("tower_height_m", "75", 75),
        ("Structure Height (ft)", "100", 30.48),
        ("height_ft_agl", "100", 30.48),
        ("Antennenhöhe", "75", 75),
        ("agl", "75", 75),
        ("height", "75 m", 75),
        ("height", "100'", 30.48),
        ("tower_height,ant_height", "75,60", 60),
        ("antenna_height,height", ",75", 75),
        ("z,tower_height", "520,75", 75),
        ("height,z", ",520", 30),
        ("height,height_accuracy", ",2", 30),
        ("height_asl,ground_height,building_height", "595,520,12", 30),
        ("height_type", "estimated", 30),
        ("users,demand,height", "10,20,75", 75),
    ],
)
def test_the_height_is_the_antennas_above_the_ground(masts_of, headings, cells, metres):
    assert masts_of(f"x,y,{headings}\n5,6,{cells}\n").places.tolist() == [[5, 6, pytest.approx(metres)]]


def test_a_missing_height_is_the_default_with_a_warning(masts_of, caplog):
    text = "x,y,height\n0,0,45\n9,9,\n"
    assert (
        masts_of(text, default_height=12).places[:, 2].tolist() == [45, 12] and "warning" not in caplog.text
    )
    assert masts_of(text).places[:, 2].tolist() == [45, 30]
    assert "1 of 2 masts have no height, and are taken to be 30 m high (first: line 3)" in caplog.text


def test_an_unknown_column_of_heights_is_pointed_out_and_can_be_named(masts_of, caplog):
    text = "id,x,y,top\n1,0,0,100\n2,9,9,200\n"
    assert masts_of(text).places[:, 2].tolist() == [30, 30]
    assert "if the heights are in 'top', name their column with height=" in caplog.text
    assert masts_of(text, height="top (ft)").places[:, 2] == pytest.approx([30.48, 60.96])
    assert masts_of(text, columns="x,y,top").places[:, 2].tolist() == [100, 200]


@pytest.mark.parametrize("bad", ["0", "-9999", "tall"])
def test_an_unusable_height_makes_a_bad_row(masts_of, bad):
    text = f"x,y,height\n0,0,45\n9,9,{bad}\n,,20\n50,50,60\n"
    with pytest.raises(ValueError, match=f"line 3: 'height' is '{bad}'"):
        masts_of(text.replace(",,20\n", ""))
    assert masts_of(text, skip_bad_rows=True).places.tolist() == [[0, 0, 45], [50, 50, 60]]
    assert masts_of(text, skip_bad_rows=True, default_height=5).places[:, 2].tolist() == [45, 5, 60]


def test_heights_stay_with_their_rows_when_a_place_is_skipped(masts_of):
    masts = masts_of("lat,lon,height\n46,7,10\n999,7,20\n46.1,7,40\n", skip_bad_rows=True)
    assert masts.places[:, 2].tolist() == [10, 40]


def test_map_features_may_lack_a_height_or_give_its_unit(masts_of):
    features = [
        {"type": "Feature", "properties": tags, "geometry": {"type": "Point", "coordinates": [7, 46]}}
        for tags in ({"height": "45 m"}, {"height": 20.5}, {})
    ]
    assert masts_of(json.dumps({"features": features})).places[:, 2].tolist() == [45, 20.5, 30]


def test_rows_in_degrees_need_their_system():
    for row in ([7.02, 46.01, 25], [46.01, 7.02, 25]):
        with pytest.raises(ValueError, match=r"look like this place's degrees.*crs=EPSG:4326"):
            Scenario(users=USERS, masts=[row])
    with pytest.raises(ValueError, match="no-fly zones are in plain metres, but their numbers look like"):
        Scenario(users=USERS, no_fly=Zones([[(7, 46), (7.01, 46), (7, 46.01)]]))
    masts = Scenario(users=USERS, masts={"places": [[7.02, 46.01, 25]], "crs": "EPSG:4326"}).masts
    assert masts.places[0] == pytest.approx([*USERS.xy[1], 25], abs=1e-3)
    assert Scenario(users=USERS, masts=[(7, 46)]).masts == Masts([(7, 46, 30)])


def test_masts_in_another_projection_get_advice():
    with pytest.raises(ValueError, match=r"masts are in plain metres.*--masts 'FILE crs="):
        Scenario(users=USERS, masts=np.array([(345_000.0, 5_096_000.0)]))
