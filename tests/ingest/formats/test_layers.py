import json
import shutil

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
from pytest import approx

import relfit
from tests.helpers import codes

# Six mains that each run north for 0.002° from the equator's side of 45° N, where a degree is 111,132 m.
LINES = [[(10 + 0.001 * n, 45), (10 + 0.001 * n, 45.002)] for n in range(6)]
METRES, NAMES = 222.26, [f"Ż{n}" for n in range(6)]
LOG = pd.DataFrame(
    {"asset": NAMES[:1] * 9 + NAMES[1:4], "date": pd.date_range("2010-03", periods=12, freq="200D")}
)
WINDOW = {"since": "2010", "until": "2017"}


def layer(path, system="EPSG:4326", **options):
    to = pyproj.Transformer.from_crs("EPSG:4326", system, always_xy=True)
    lines = shapely.transform(shapely.linestrings(LINES), lambda xy: np.column_stack(to.transform(*xy.T)))
    columns = [np.array(NAMES, object), np.full(6, 1970), np.arange(6)]
    pyogrio.raw.write(
        str(path), shapely.to_wkb(lines), columns, ["asset", "installed", "rank"],
        geometry_type="LineString", crs=system, **options,
    )  # fmt: skip
    return path


def lengths(inventory, **options):
    return relfit.read(LOG, inventory=inventory, **WINDOW, **options).by_asset().size * 1000


FEET = "+proj=tmerc +lat_0=45 +lon_0=10 +x_0=100000 +datum=WGS84 +units=us-ft"


@pytest.mark.parametrize(
    ("name", "system"),
    [
        ("mains.geojson", "EPSG:4326"),
        ("mains.geojson", "EPSG:32632"),
        ("mains.gpkg", "EPSG:3857"),
        ("mains.shp", "EPSG:4326"),
        ("mains.shp", FEET),
    ],
)
def test_lengths_are_those_on_the_ground_in_any_format_and_system(tmp_path, name, system):
    assert lengths(layer(tmp_path / name, system)) == approx(METRES, rel=2e-4)


def test_a_zipped_shapefile_keeps_its_code_page(tmp_path):
    (tmp_path / "gis").mkdir()
    layer(tmp_path / "gis/mains.shp", "EPSG:32632", encoding="cp1250")
    assert lengths(shutil.make_archive(tmp_path / "mains", "zip", tmp_path / "gis")) == approx(
        METRES, rel=2e-4
    )


def test_without_a_coordinate_system_the_unit_is_asked_for(tmp_path):
    path = layer(tmp_path / "mains.shp", FEET)
    path.with_suffix(".prj").unlink()
    (note,) = (
        note for note in relfit.read(LOG, inventory=path, **WINDOW).notes if note.code == "geometry-broken"
    )
    assert "length_unit=" in note.text and "not for each km" in note.text
    assert lengths(path, length_unit="ft") == approx(METRES, rel=2e-4)


def test_broken_geometry_is_named_and_a_layer_off_the_earth_is_not_used(tmp_path):
    document = json.loads((path := layer(tmp_path / "mains.geojson")).read_text("utf-8"))
    for broken in ([[10, 45]], [[10, 45], [0, 0]]):
        document["features"][5]["geometry"]["coordinates"] = broken
        path.write_text(json.dumps(document))
        records = relfit.read(LOG, inventory=path, **WINDOW)
        assert len(records.by_asset()) == 5 and {"geometry-broken", "rows-set-aside"} <= codes(records)
    document["features"][5]["geometry"]["coordinates"] = [[45, -120], [45.1, -120]]
    path.write_text(json.dumps(document))
    assert any("swapped" in note.text for note in relfit.read(LOG, inventory=path, **WINDOW).notes)


def test_points_go_to_the_nearest_main_unless_they_are_too_far(tmp_path):
    # The mains lie 79 m apart. The last two points are midway between two, and 400 m beyond the last.
    east = [10.00001] * 8 + [10.0021, 10.0019, 10.0035, 10.01]
    log, path = (
        LOG[["date"]].assign(longitude=east, latitude=45.001),
        layer(tmp_path / "mains.gpkg", "EPSG:32632"),
    )
    records = relfit.read(log, inventory=path, snap=50, **WINDOW)
    failures = records.by_asset().failures
    assert (list(failures[:3]), failures[3:5].sum(), failures[5]) == ([8, 0, 2], 1, 0)
    assert "snap-unclear" in codes(records) and "50 m" in records.account.set_aside[0].reason
    with pytest.raises(relfit.InputError, match="latitude and longitude are swapped"):
        relfit.read(log.assign(longitude=45.001, latitude=east), inventory=path, snap=50, **WINDOW)


@pytest.mark.parametrize("name", ["out.geojson", "out.gpkg", "out.shp", "out.zip"])
def test_a_layer_is_written_with_the_inventorys_columns_and_the_results(tmp_path, name):
    records = relfit.read(LOG, inventory=layer(tmp_path / "mains.gpkg", "EPSG:32632"), **WINDOW)
    plan = relfit.plan(records, horizon=2, renew=0.25, gis=tmp_path / name)
    about, _, shapes, columns = pyogrio.raw.read(tmp_path / name)
    table = pd.DataFrame(dict(zip(about["fields"], columns, strict=True)))
    assert (list(table.asset), list(table.rank_old), table["rank"][0], table.planned[0]) == (
        NAMES,
        [*range(6)],
        1,
        2018,
    )
    assert table.chance[0] == approx(plan.forecast.assets[0].chance) and table.planned.count() == len(
        plan.scenarios[1].assets
    )
    degrees = pyproj.Transformer.from_crs(about["crs"], "EPSG:4326", always_xy=True)
    assert degrees.transform(*shapely.from_wkb(shapes[0]).coords[1]) == approx(LINES[0][1], abs=1e-6)


def test_no_layer_replaces_the_inventory(tmp_path):
    records = relfit.read(LOG, inventory=layer(tmp_path / "mains.shp"), **WINDOW)
    before = (tmp_path / "mains.dbf").read_bytes()
    with pytest.raises(relfit.InputError, match="input"):
        relfit.forecast(records, gis=tmp_path / "mains.shp")
    assert (tmp_path / "mains.dbf").read_bytes() == before
