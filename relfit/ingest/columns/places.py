"""Where things are: an inventory's geometry as columns, and the main on which a point lies."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.ingest.columns.cells import Cells
from relfit.ingest.columns.rows import Rows
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import headers
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.options import Options
from relfit.ingest.values.numbers import parse_numbers
from relfit.records.set_aside import Reason
from relfit.records.shapes import DEGREES, Layer, are_degrees
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import counted, listed, number, plain, quoted

GEOMETRY = {"length": "geometry length (m)", "x": "geometry x (m)", "y": "geometry y (m)"}
GEOMETRY |= {"from_node": "geometry start", "to_node": "geometry end"}
_JOINED = 0.5  # ends of lines that round to the same multiple of so many metres are one node
# A point is between two mains if the second is less than so many metres further off than the first.
_UNCLEAR = 1.0
_LONGEST = 100_000  # metres; a line that is also far longer than the others has a stray vertex
_POLAR = 71  # degrees of latitude
_DISAGREE = 1.25  # the ratio of a column of lengths to the lines' own


def _metres_in(options: Options) -> float | None:
    return 1000 * units.KILOMETRES[options.length_unit] if options.length_unit else None


def _no_system(name: str, need: str) -> ReadingError:
    return ReadingError(
        "crs-missing",
        f"{name} does not say in which coordinate system it is, so {need}.",
        "Put its .prj file beside it, or export it again; or, if its coordinates are in m or ft, give "
        "{option}.",
        option="length_unit",
        candidates=("m", "ft"),
    )


def _geometry_length(sheet: Sheet, layer: Layer, own: Column | None, options: Options) -> Array | None:
    """Unless a column has the lengths, with their unit. A bare Shape_Length is in the layer's, perhaps
    degrees.
    """
    import shapely

    if (
        not (shapely.get_dimensions(layer.geometries) == 1).any()
        or options.inventory_column.get("length") == ""
    ):
        return None
    metres = layer.lengths(_metres_in(options))
    if own is None:
        if metres is None:
            raise _no_system(sheet.source.name, "its lines have no lengths")
        return metres
    unit = options.length_unit or headers.length_unit(own.name)
    if unit is None:
        return None if "length" in options.inventory_column else metres
    if metres is not None and layer.crs:
        with np.errstate(all="ignore"):
            ratios = parse_numbers(sheet, own, options.decimal) * 1000 * units.KILOMETRES[unit] / metres
        known = ratios[np.isfinite(ratios) & (ratios > 0)]
        if len(known) and abs(np.log(ratio := float(np.median(known)))) > np.log(_DISAGREE):
            text = (
                f"{quoted(own.name)}, read in {unit}, is {number(ratio, 2)} times the length of the lines "
                "themselves. To use theirs, give "
                f"⟦inventory_column {quoted('length=' + GEOMETRY['length'])}⟧."
            )
            sheet.notes.append(Note("length-doubtful", text))
    return None


def with_geometry(
    sheet: Sheet, roles: dict[str, Column], options: Options
) -> tuple[Sheet, dict[str, Column]]:
    """An inventory with columns for what its geometry tells, which take the roles that no other has."""
    if sheet.shapes is None:
        return sheet, roles
    try:
        return _described(sheet, sheet.shapes.layer, roles, options)
    except InputError as error:
        if options.snap:
            raise
        per = "" if "length" in roles else " Rates are for each asset, not for each km."
        sheet.notes.append(Note("geometry-broken", f"The geometry is not used. {error}{per}"))
        return replace(sheet, shapes=None), roles


def _described(
    sheet: Sheet, layer: Layer, roles: dict[str, Column], options: Options
) -> tuple[Sheet, dict[str, Column]]:
    import shapely

    flat = layer.in_metres(_metres_in(options)) or layer
    if flat is not layer:
        spans = np.nan_to_num(shapely.length(flat.geometries))
        stray = spans > max(_LONGEST, 100 * np.median(spans))
        for own in (layer, flat, layer.in_degrees if layer.on_earth else layer):
            own.geometries[stray] = None
    if layer.on_earth and abs(north := layer.middle[1]) > _POLAR:
        text = (
            f"{sheet.source.name} lies at {abs(north):.0f}° {'north' if north > 0 else 'south'}, where few "
            "live. If its "
            "latitude and longitude are swapped, so are its lengths wrong: export it again."
        )
        sheet.notes.append(Note("length-doubtful", text))
    found = dict(zip("xy", flat.middles().T.round(2), strict=True))
    if (lines := shapely.get_dimensions(layer.geometries) == 1).any() and flat is not layer:
        ends = np.round(np.where(lines[:, None], flat.ends(), np.nan) / _JOINED) @ [1, 1j]
        nodes = np.where(np.isnan(ends), np.nan, np.unique(ends, return_inverse=True)[1].reshape(2, -1) + 1)
        found |= dict(zip(("from_node", "to_node"), nodes, strict=True))
    found = {role: own for role, own in found.items() if role not in {*roles, *options.inventory_column}}
    asked = options.inventory_column.get("length") == GEOMETRY["length"]
    if (
        metres := _geometry_length(sheet, layer, None if asked else roles.get("length"), options)
    ) is not None:
        found["length"] = metres
        east, north = layer.middle if layer.on_earth else (0, 0)
        where = f", which lie near latitude {north:.1f} and longitude {east:.1f}" * layer.on_earth
        sheet.remarks.append(f"The lengths are those of the lines{where}.")
    if (absent := shapely.is_missing(layer.geometries)).any():
        text = (
            f"{counted(absent.sum(), 'row')} of {sheet.source.name} have no geometry, or a broken one (rows "
            f"{listed(sheet.row_numbers[absent], 5)}). They have no place on the map"
            f"{', and no length' * ('length' in found)}: repair them in your GIS."
        )
        sheet.notes.append(Note("geometry-broken", text))
    columns = {
        role: Column(GEOMETRY[role], pa.chunked_array([pa.array(own, from_pandas=True)]))
        for role, own in found.items()
    }
    return replace(sheet, columns=[*sheet.columns, *columns.values()]), roles | columns


def point_columns(sheet: Sheet, options: Options) -> dict[str, Column]:
    named = headers.descriptions_among(sheet.headers) | dict(options.column)
    return {role: sheet.column(named[role]) for role in ("x", "y") if named.get(role)}


def _points(cells: Cells, mains: Layer) -> Layer:
    """Columns that name no system are in degrees if they look so, and otherwise in that of the mains."""
    sheet, columns = cells.sheet, point_columns(cells.sheet, cells.options)
    if sheet.shapes and not {"x", "y"} & set(cells.options.column):
        return (
            sheet.shapes.layer
            if sheet.shapes.layer.system
            else replace(sheet.shapes.layer, system=mains.system)
        )
    if len(columns) < 2:
        raise ReadingError(
            "points-needed",
            f"⟦snap⟧ needs to know where each failure was, and {sheet.source.name} has no points.",
            "Name its columns with ⟦{name} x=NAME⟧ ⟦{name} y=NAME⟧, longitude being x.",
            option="column",
        )
    x, y = (parse_numbers(sheet, column, cells.options.decimal) for column in columns.values())
    degrees = are_degrees(x, y) or are_degrees(y, x)
    return Layer.of_points(sheet.source.name, x, y, DEGREES if degrees else mains.system)


def _near(points: Layer, mains: Layer, flat: Layer, options: Options) -> tuple[Array, Array, Array]:
    """Each point and main within reach of each other, and their distance."""
    import shapely

    if mains.on_earth:
        own = points.in_system(mains.local_system).geometries
    elif points.on_earth:
        raise _no_system(mains.name, "points in degrees cannot be put on it")
    else:
        own = (points.in_metres(_metres_in(options)) or points).geometries
    own[~np.isfinite(shapely.bounds(own)).all(axis=1)] = None
    point, main = shapely.STRtree(flat.geometries).query(own, "dwithin", options.snap)
    return point, main, shapely.distance(own[point], flat.geometries[main])


def snap(cells: Cells, inventory: Rows | None) -> None:
    """Give each failure without an asset to the nearest main; if possible, one that was in service then."""
    options, name = cells.options, cells.sheet.source.name
    if inventory is None or (shapes := inventory.attributes.shapes) is None or "time" not in cells.values:
        raise ReadingError(
            "geometry-needed",
            "⟦snap⟧ needs a log of failures, and beside it the mains' lines.",
            "Give the {option} as GeoJSON, a GeoPackage or a shapefile.",
            option="inventory",
        )
    mains = shapes.layer
    if (flat := mains.in_metres(_metres_in(options))) is None:
        raise _no_system(mains.name, "no distance can be measured")
    points, names = (
        _points(cells, mains),
        cells.values.setdefault("asset", np.full(len(cells.sheet), "", object)),
    )
    wanted = (names == "") & cells.screen.keep
    point, main, distance = _near(points, mains, flat, options)
    if wanted.any() and not len(point):
        swapped = len(_near(points.moved(lambda x, y: (y, x), points.system), mains, flat, options)[0])
        raise ReadingError(
            "nothing-joined",
            f"No point of {name} lies within {plain(options.snap or 0)} m of a main.",
            "Its latitude and longitude are swapped: exchange them, or name them with ⟦{name} x=NAME⟧ "
            "⟦{name} y=NAME⟧."
            if swapped
            else (
                "Check that both files are of one network and in the right coordinate systems, or raise "
                "⟦snap⟧."
            ),
            option="column",
        )
    time, retired = cells.values["time"][point], inventory.get("retired", np.nan)[main]
    absent = (time < inventory.get("installed", np.nan)[main]) | (
        time > retired + units.YEAR * inventory.get("retired_year", 0)[main]
    )
    order = np.lexsort((distance, absent, point))
    point, main, distance, absent = (
        own[order][wanted[point[order]]] for own in (point, main, distance, absent)
    )
    first = np.diff(point, prepend=-1) != 0
    names[point[first]] = inventory.values["asset"][main[first]]
    unplaced = np.equal(points.geometries, None)  # type: ignore[call-overload]
    cells.screen.set_aside(wanted & unplaced, Reason("no-point"))
    cells.screen.set_aside(names == "", Reason("far-from-mains", plain(options.snap or 0)))
    if first.any():
        cells.sheet.remarks.append(
            f"{counted(first.sum(), 'row')} went to the nearest main, at most "
            f"{number(distance[first].max(), 2)} m away."
        )
    if (
        close := first[:-1] & ~first[1:] & (np.diff(distance) < _UNCLEAR) & (absent[:-1] == absent[1:])
    ).any():
        text = (
            f"{counted(close.sum(), 'row')} of {name} lie between two mains, with under {_UNCLEAR:g} m to "
            f"choose by (rows {listed(cells.sheet.row_numbers[point[:-1][close]], 8)}). Each went to the "
            "nearer. To settle one, give its row the main's id."
        )
        cells.sheet.notes.append(Note("snap-unclear", text))
