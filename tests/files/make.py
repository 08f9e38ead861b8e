"""Writes the Parquet samples beside it, as pandas, GeoPandas and Polars save them. The points are invented."""

from pathlib import Path

import geopandas
import pandas
import polars
from shapely import LineString

HERE = Path(__file__).parent
A = [(8.499, 47.25), (8.5, 47.25), (8.501, 47.25)]
B = [(8.6, 47.3), (8.61, 47.3)]

points = pandas.DataFrame(
    {
        "Trip": ["a", "b", "a", "b", "a", "a"],
        "time": pandas.to_datetime([30, 10, 10, 20, 20, 40], unit="s", utc=True).as_unit("ns"),
        "lng": [A[2][0], B[0][0], A[0][0], B[1][0], A[1][0], None],
        "lat": [A[2][1], B[0][1], A[0][1], B[1][1], A[1][1], None],
    }
)
points.to_parquet(HERE / "pandas.parquet")
placed = points.dropna()
geometry = geopandas.points_from_xy(placed.lng, placed.lat)
geopandas.GeoDataFrame(placed[["Trip", "time"]], geometry=geometry, crs=4326).to_parquet(HERE / "points.parquet")

lines = geopandas.GeoDataFrame({"name": ["a", "b"]}, geometry=[LineString(A), LineString(B)], crs=4326)
lines.to_parquet(HERE / "wkb.parquet", compression="gzip")
lines.to_parquet(HERE / "geoarrow.parquet", geometry_encoding="geoarrow", compression="lz4")
lines.to_crs(32632).to_parquet(HERE / "projected.parquet")
polylines = [[list(point) for point in line] for line in (A, B)]
polars.DataFrame({"TRIP_ID": ["a", "b"], "POLYLINE": polylines}).write_parquet(HERE / "polars.parquet")
