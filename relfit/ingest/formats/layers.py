"""The geometry of GeoJSON, Esri JSON, shapefiles and GeoPackages; and a GeoPackage's columns.

GDAL gets only content whose format is already known, in a folder of its own. Of JSON it would follow a link
to a coordinate system, so that goes straight to shapely.
"""

import json
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from relfit.errors import RelfitError
from relfit.ingest.formats import layout
from relfit.ingest.formats.grids import Choice, part_of
from relfit.ingest.formats.sheet import Sheet
from relfit.ingest.formats.typed import damaged, read_table
from relfit.records.account import Source
from relfit.records.shapes import DEGREES, Layer, Shapes
from relfit.support.arrays import Array
from relfit.support.process_wide import own_settings

SHAPEFILE_MAGIC = b"\x00\x00\x27\x0a"


def _whole(geometries: Array) -> Array:
    """None for those that are empty, or have coordinates that are no numbers."""
    import shapely

    points, rows = shapely.get_coordinates(geometries, return_index=True)
    geometries[rows[~(np.abs(points) < 1e12).all(axis=1)]] = None
    geometries[shapely.is_empty(geometries)] = None
    return geometries


def _as_geojson(shape: Any) -> Any:
    if not isinstance(shape, dict) or "type" in shape:
        return shape
    if "x" in shape:
        return {"type": "Point", "coordinates": [shape["x"], shape.get("y")]}
    parts = shape.get("paths") or shape.get("rings") or []
    return {"type": "MultiLineString" if "paths" in shape else "Polygon", "coordinates": parts}


def _flat(points: Any) -> Any:
    """Without heights and measures."""
    if not isinstance(points, list) or not points:
        return points
    return [_flat(part) for part in points] if isinstance(points[0], list) else points[:2]


def _system_of(document: Mapping[str, Any], points: Array) -> str | None:
    """GeoJSON is in degrees unless it says otherwise, or plainly is not."""
    esri = document.get("spatialReference")
    if isinstance(esri, dict):
        code = esri.get("latestWkid") or esri.get("wkid")
        return (
            f"{'ESRI' if code > 32767 else 'EPSG'}:{code}"
            if isinstance(code, int)
            else _wkt(str(esri.get("wkt")))
        )
    if named := re.search(r"EPSG\D*(?:[\d.]+[:/])?(\d{4,6})\b", json.dumps(document.get("crs"))):
        return f"EPSG:{named[1]}"
    return DEGREES if np.abs(points).max(initial=0) <= 360 else None


def _wkt(text: str) -> str | None:
    return text if re.match(r"\s*\w+\s*\[", text) else None


def json_shapes(document: Mapping[str, Any], name: str) -> Shapes | None:
    shapes = [feature.get("geometry") for feature in document["features"]]
    about = {key: document.get(key) for key in ("spatialReference", "crs")}

    @cache
    def read() -> Layer:
        import shapely

        each = (_as_geojson(shape) for shape in shapes)
        texts = [
            json.dumps(own | {"coordinates": _flat(own.get("coordinates"))})
            if isinstance(own, dict)
            else None
            for own in each
        ]
        geometries = _whole(shapely.from_geojson(np.array(texts, object), on_invalid="ignore"))
        return Layer(name, geometries, _system_of(about, shapely.get_coordinates(geometries)))

    return Shapes(read) if any(shapes) else None


@contextmanager
def _for_gdal(files: Mapping[str, bytes], name: str, what: str) -> Iterator[Path]:
    """The first of the files, by their suffixes."""
    with tempfile.TemporaryDirectory() as folder, own_settings():
        warnings.simplefilter("ignore")
        paths = [Path(folder, f"layer{suffix}") for suffix in files]
        for path, content in zip(paths, files.values(), strict=True):
            path.write_bytes(content)
        try:
            yield paths[0]
        except RelfitError:
            raise
        except (RuntimeError, ValueError, OSError, pa.ArrowException) as error:
            raise damaged(name, what, ValueError(str(error).replace(folder, ""))) from None


def _from_wkb(cells: Sequence[bytes | None]) -> Array:
    import shapely

    return _whole(shapely.force_2d(shapely.from_wkb(np.array(cells, object), on_invalid="ignore")))


def shapefile_shapes(beside: Mapping[str, bytes], rows: Array, name: str) -> Shapes | None:
    """`rows` are the records of its table that are not deleted."""

    @cache
    def read() -> Layer:
        import pyogrio

        files = {suffix: beside[suffix] for suffix in (".shp", ".shx") if beside.get(suffix)}
        with _for_gdal(files, name, "shapefile") as path:
            pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": ".shx" not in files})
            geometries = _from_wkb(pyogrio.raw.read(path, columns=[])[2])
            if len(geometries) <= rows.max(initial=-1):
                raise ValueError("it has fewer shapes than its .dbf has records")
        return Layer(name, geometries[rows], _wkt(beside.get(".prj", b"").decode("latin-1").lstrip("ï»¿")))

    return Shapes(read) if beside.get(".shp", b"").startswith(SHAPEFILE_MAGIC) else None


def _packed_layer(name: str, cells: pa.ChunkedArray, system: str | None) -> Layer:
    return Layer(name, _from_wkb(cells.to_pylist()), system)


def read_geopackage(content: bytes, source: Source, choice: Choice) -> list[Sheet]:
    """Its layers are chosen as sheets are."""
    import pyogrio

    sheets = []
    with _for_gdal({".gpkg": content}, source.name, "GeoPackage") as path:
        names = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
        for name in choice.settled(choice.among(names, source), source) if names[1:] else names:
            layout.check_rows(pyogrio.read_info(path, layer=name)["features"], source.name)
            about, table = pyogrio.read_arrow(path, layer=name)
            own, column = part_of(source, name) if names[1:] else source, about["geometry_name"]
            if column not in table.column_names:
                sheets.append(read_table(table, own))
                continue
            system = None if "Undefined" in (about["crs"] or "Undefined")[:40] else about["crs"]
            shapes = Shapes(cache(partial(_packed_layer, own.name, table[column], system)))
            sheets.append(replace(read_table(table.drop_columns(column), own), shapes=shapes))
    return sheets
