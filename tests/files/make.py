"""Writes the Parquet samples beside it, as pandas, GeoPandas and Polars save them. The points are invented."""

import json
import uuid
from decimal import Decimal
from pathlib import Path

import geopandas
import pandas
import polars
import pyarrow
import pyarrow.parquet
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

ride = pandas.DataFrame([A[2], A[0], A[1]], columns=["lon", "lat"])
ride.set_index(pandas.to_datetime([30, 10, 20], unit="s")).to_parquet(HERE / "dated.parquet")
ride = ride.assign(t=pandas.to_timedelta([2, 0, 1], unit="s").as_unit("us"))
ride.assign(trip=Decimal("12345678901234567890")).to_parquet(HERE / "decimal.parquet")
uuids = pyarrow.array([uuid.UUID(int=10).bytes] * 3, pyarrow.uuid())
pyarrow.parquet.write_table(pyarrow.table(ride).append_column("trip", uuids), HERE / "uuid.parquet")

pitch = geopandas.GeoDataFrame(geometry=[LineString([(10, 20), (30, 40)])])
pitch.to_parquet(HERE / "no-crs.parquet")
axes = 'CS[Cartesian,2],AXIS["x",east],AXIS["y",north],LENGTHUNIT["metre",1]'
pitch.set_crs(f'ENGCRS["pitch",EDATUM["corner"],{axes}]').to_parquet(HERE / "engineering.parquet")


class Wkb(pyarrow.ExtensionType):
    """PyArrow writes a column of this type as Parquet's own GEOMETRY."""

    def __init__(self):
        super().__init__(pyarrow.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return json.dumps({"crs": "EPSG:32632"}).encode()

    @classmethod
    def __arrow_ext_deserialize__(cls, storage_type, serialized):
        return cls()


shapes = pyarrow.ExtensionArray.from_storage(Wkb(), pyarrow.array(list(pitch.geometry.to_wkb())))
pyarrow.parquet.write_table(pyarrow.table({"way": shapes}), HERE / "native.parquet", store_schema=False)
