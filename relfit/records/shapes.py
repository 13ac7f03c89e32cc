"""The geometry of some rows, in its own coordinate system and in metres. Its libraries load when first
needed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from relfit.errors import InputError
from relfit.support.arrays import Array

DEGREES = "EPSG:4326"


@dataclass(frozen=True, eq=False)
class Layer:
    """shapely's geometries, with None where a row has none; and the coordinate system, if that is known."""

    name: str
    geometries: Array
    system: str | None

    @classmethod
    def of_points(cls, name: str, x: Array, y: Array, system: str | None) -> Self:
        import shapely

        known = np.isfinite(x + y) & ((x != 0) | (y != 0))
        points = shapely.points(np.nan_to_num(np.c_[x, y]))
        points[~known] = None
        return cls(name, points, system)

    @cached_property
    def crs(self) -> Any:
        import pyproj

        try:
            return self.system and pyproj.CRS(self.system)
        except pyproj.exceptions.CRSError:
            raise InputError(
                f"The coordinate system of {self.name} is not one that is known. Export the layer again with "
                "an EPSG code."
            ) from None

    @property
    def on_earth(self) -> bool:
        return bool(self.crs and self.crs.geodetic_crs)

    def moved(self, change: Callable[[Array, Array], Any], system: str | None = None) -> "Layer":
        import shapely

        return Layer(
            self.name, shapely.transform(self.geometries, lambda xy: np.column_stack(change(*xy.T))), system
        )

    def in_system(self, system: str) -> "Layer":
        import pyproj

        return self.moved(pyproj.Transformer.from_crs(self.crs, system, always_xy=True).transform, system)

    @cached_property
    def in_degrees(self) -> "Layer":
        import shapely

        layer = self.in_system(DEGREES)
        if not (np.abs(shapely.get_coordinates(layer.geometries)) <= (360, 90)).all():
            raise InputError(
                f"Some coordinates of {self.name} lie off the Earth in its coordinate system, "
                f"{self.crs.name}. Check whether latitude and longitude are swapped, or the layer is in "
                "another system."
            )
        return layer

    @cached_property
    def middle(self) -> tuple[float, float]:
        """Its longitude and latitude."""
        import shapely

        points = shapely.get_coordinates(self.in_degrees.geometries)
        east, north = np.quantile(points, 0.5, axis=0, method="nearest") if len(points) else (0, 0)
        return float(east), float(north)

    @property
    def local_system(self) -> str:
        """Metres east and north of its middle."""
        return "+proj=aeqd +lon_0={} +lat_0={} +datum=WGS84 +units=m".format(*self.middle)

    def in_metres(self, unit: float | None = None) -> "Layer | None":
        """`unit` is the metres in one of its own, for a layer that does not say."""
        if self.on_earth:
            return self.in_degrees.in_system(self.local_system)
        factor = self.crs.axis_info[0].unit_conversion_factor if self.crs else unit
        return self.moved(lambda x, y: (x * factor, y * factor)) if factor else None

    def lengths(self, unit: float | None) -> Array | None:
        """In metres, on the ellipsoid: a projection such as Web Mercator stretches them by half or more."""
        import pyproj
        import shapely

        lines = np.where(shapely.get_dimensions(self.geometries) == 1, 1, np.nan)
        if not self.on_earth:
            flat = self.in_metres(unit)
            return shapely.length(flat.geometries) * lines if flat else None
        parts, rows = shapely.get_parts(self.in_degrees.geometries, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        steps = pyproj.Geod(ellps="WGS84").inv(*points[:-1].T, *points[1:].T)[2] * (np.diff(part) == 0)
        return np.asarray(np.bincount(rows[part[1:]], steps, len(lines)) * lines)

    def middles(self) -> Array:
        """A row for each geometry, NaN where there is none."""
        import shapely

        middles = shapely.centroid(self.geometries)
        middles[shapely.is_empty(middles)] = None
        return np.column_stack([shapely.get_x(middles), shapely.get_y(middles)])

    def ends(self) -> Array:
        """Each geometry's first and last point."""
        import shapely

        points, rows = shapely.get_coordinates(self.geometries, return_index=True)
        ends = np.full((2, len(self.geometries), 2), math.nan)
        ends[0, rows[::-1]], ends[1, rows] = points[::-1], points
        return ends


@dataclass(frozen=True, eq=False)
class Shapes:
    """Some `rows` of a file's layer, which is read only if it is needed."""

    read: Callable[[], Layer]
    rows: Array | None = None

    @cached_property
    def layer(self) -> Layer:
        whole = self.read()
        return whole if self.rows is None else replace(whole, geometries=whole.geometries[self.rows])

    def take(self, rows: Array) -> "Shapes":
        return Shapes(self.read, rows if self.rows is None else self.rows[rows])


def are_degrees(x: Array, y: Array) -> bool:
    """Whether coordinates that name no system look like longitudes and latitudes of one network."""
    known = np.isfinite(x + y) & ((x != 0) | (y != 0))
    x, y = x[known], y[known]
    return bool(
        len(x) and np.abs(x).max() <= 180 and np.abs(y).max() <= 90 and np.ptp(y) < 20 and (y % 1).any()
    )
