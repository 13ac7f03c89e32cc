"""The assets with their results: as a GIS layer, and as a map."""

import io
import tempfile
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.records.account import Account
from relfit.records.shapes import DEGREES, Layer, are_degrees
from relfit.report.axes import LIGHT, legend_above
from relfit.support.arrays import Array
from relfit.support.files import PathLike, write_whole
from relfit.support.process_wide import own_settings
from relfit.support.words import listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRIVERS = {
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".gpkg": "GPKG",
    ".shp": "ESRI Shapefile",
    ".zip": "ESRI Shapefile",
}
# From the most urgent on. They differ in lightness, so that they print in grey.
_COLOURS = ("#7f0000", "#d7301f", "#f08c3c", "#3690c0", "#a6bddb")
_MOST_VERTICES = 12_000  # of a class that is drawn as lines, and not as a picture of them


def layer_of(account: Account) -> Layer | None:
    """A row for each of the inventory's: its geometry, or else its point."""
    if account.listing is None:
        return None
    table, roles = account.listing.table, account.inventory_columns
    if table.shapes:
        return table.shapes.layer
    x, y = (table.numbers(roles[role]) if role in roles else None for role in "xy")
    if x is None or y is None:
        return None
    return Layer.of_points(account.listing.file, x, y, DEGREES if are_degrees(x, y) else None)


def _checked(account: Account, path: PathLike) -> Layer:
    if Path(path).suffix.lower() not in _DRIVERS:
        raise InputError(
            f"⟦gis⟧ takes its format from the suffix. End the name with one of: {listed(_DRIVERS)}."
        )
    if account.study or (layer := layer_of(account)) is None:
        raise InputError(
            "⟦gis⟧ needs an ⟦inventory⟧ with geometry, or with x and y columns; a study keeps none. Or "
            "join the table from ⟦csv⟧ to your layer by the asset's id."
        )
    return layer


def layer_notes(account: Account, path: PathLike) -> tuple[Note, ...]:
    """Before the work is done, whether the layer can be written and placed."""
    text = (
        f"The inventory names no coordinate system, so {Path(path).name} has its coordinates as they stand. "
        "Tell your GIS which system that is; it would take a GeoJSON file for degrees."
    )
    return () if _checked(account, path).on_earth else (Note("crs-missing", text),)


def write_layer(account: Account, names: Array, results: Mapping[str, Array], path: PathLike) -> None:
    """Every row of the inventory, with the results of the assets that are named."""
    import pyogrio
    import shapely

    layer, target = _checked(account, path), Path(path)
    assert account.listing is not None
    rows, driver = account.listing.rows_of(names), _DRIVERS[target.suffix.lower()]
    if driver == "GeoJSON" and layer.on_earth:
        layer = layer.in_degrees
    columns, own = {}, account.listing.table.columns()
    for name, values in results.items():
        columns[name] = np.full(
            len(layer.geometries),
            None if values.dtype == object else np.nan,
            object if values.dtype == object else float,
        )
        columns[name][rows[rows >= 0]] = values[rows >= 0]
    # A GIS takes names in any case for the same, and a GeoPackage has a fid of its own.
    taken = {name.lower() for name in (*columns, "fid", "geom")}
    kept = {
        name: values for name, values in own.items() if not name.startswith("geometry ") or "length" in name
    }
    columns = {
        f"{name}_old" if name.lower() in taken else name: values for name, values in kept.items()
    } | columns
    whole = [
        values.dtype != object and bool((np.nan_to_num(values) % 1 == 0).all()) for values in columns.values()
    ]
    kinds = {
        own.geom_type
        for own in layer.geometries[np.unique(shapely.get_type_id(layer.geometries), return_index=True)[1]]
        if own
    }
    kind = (
        max(kinds, key=len, default="Unknown")
        if len({name.removeprefix("Multi") for name in kinds}) == 1
        else "Unknown"
    )
    with tempfile.TemporaryDirectory() as folder, own_settings():
        warnings.simplefilter("ignore")
        try:
            pyogrio.raw.write(
                str(Path(folder, target.stem + (".shp" if driver == "ESRI Shapefile" else target.suffix))),
                shapely.to_wkb(layer.geometries),
                [
                    np.nan_to_num(values).astype(np.int64) if is_whole else values
                    for values, is_whole in zip(columns.values(), whole, strict=True)
                ],
                list(columns),
                field_mask=[
                    np.isnan(values) if is_whole else None
                    for values, is_whole in zip(columns.values(), whole, strict=True)
                ],
                driver=driver,
                geometry_type=kind,
                crs=layer.crs.to_wkt() if layer.crs else None,
                promote_to_multi=kind.startswith("Multi"),
            )
        except (RuntimeError, ValueError) as error:
            raise InputError(
                f"Cannot write {target.name}: {str(error)[:150]}. A GeoPackage (.gpkg) takes any layer."
            ) from None
        files: dict[Path, str | bytes] = {
            target.with_suffix(file.suffix): file.read_bytes() for file in sorted(Path(folder).iterdir())
        }
    if target.suffix.lower() == ".zip":
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for file, content in files.items():
                archive.writestr(file.name, content)
        files = {target: packed.getvalue()}
    sidecars = [Path(own).with_suffix(".shp") for own in account.paths if own.lower().endswith(".dbf")]
    write_whole(files, [*account.paths, *sidecars])


def draw_map(ax: "Axes", account: Account, names: Array, classes: Array, labels: Sequence[str]) -> None:
    """`classes` are the named assets' places among the labels, or −1 for the rest."""
    import shapely

    layer = layer_of(account)
    assert layer is not None and account.listing is not None
    metres = layer.in_metres()
    shapes, rows = (metres or layer).geometries, account.listing.rows_of(names)
    of_rows = np.full(len(shapes), -1)
    of_rows[rows[rows >= 0]] = classes[rows >= 0]
    middles = (metres or layer).middles()
    # A few strays at a wrong place must not shrink the rest to a dot.
    low, high = np.nanquantile(middles, [0.001, 0.999], axis=0, method="nearest")
    near = (np.abs(middles - (low + high) / 2) <= 1.5 * (high - low).max() + 1e-9).all(axis=1)
    tolerance = (high - low).max() / 2000
    for place in (-1, *range(len(labels) - 1, -1, -1)):
        own = shapely.simplify(shapes[(of_rows == place) & near], tolerance, preserve_topology=False)
        points, parts = shapely.get_coordinates(shapely.get_parts(own), return_index=True)
        dots = len(points) <= len(own)
        x, y = (points if dots else np.insert(points, np.flatnonzero(np.diff(parts)) + 1, np.nan, axis=0)).T
        weight = (0.5 if place < 0 else 1.5) * (2.5 if len(shapes) < 300 else 1)
        style = (
            {"marker": "o", "markersize": 2 * weight, "markeredgewidth": 0, "linestyle": ""}
            if dots
            else {"linewidth": weight}
        )
        colour, label = (LIGHT, "the rest") if place < 0 else (_COLOURS[place], labels[place])
        if len(x):
            ax.plot(
                x,
                y,
                color=colour,
                label=label,
                rasterized=len(x) > _MOST_VERTICES // (4 if dots else 1),
                **style,
            )
    ax.set_aspect("equal", "datalim")
    ax.set(xticks=[], yticks=[])
    ax.margins(0.04)
    ax.spines[:].set_color(LIGHT)
    if metres:
        from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

        length = float(f"{max(np.ptp(ax.get_xlim()) / 6, 1):.0e}")
        text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
        ax.add_artist(AnchoredSizeBar(ax.transData, length, text, "lower right", frameon=False, pad=0.5))
    legend_above(ax, reverse=True)
