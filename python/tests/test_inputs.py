"""Every form of data gives the answer that its file would."""

import uuid
from datetime import date, timedelta, timezone
from decimal import Decimal

import geopandas
import numpy as np
import pandas as pd
import pyarrow
import pytest
import shapely

import gtrss

ROUTE = np.array([(8.001, 47.0), (8.002, 47.0001)])


@pytest.fixture
def log():
    """Two trajectories, interleaved and newest first."""
    steps = np.arange(12)[::-1]
    times = pd.Timestamp("2024-05-06 08:00:00.25") + pd.to_timedelta(steps * 10 + (steps > 7) * 7200, unit="s")
    return pd.DataFrame({"trip": 7 + steps % 2, "time": times, "lon": 8 + steps / 2000, "lat": 47 + steps % 2 / 1000})


def answer(data, **options):
    return gtrss.Index(data, **options).search(ROUTE)


def with_points(log, crs="EPSG:4326"):
    return geopandas.GeoDataFrame(log[["trip", "time"]], geometry=geopandas.points_from_xy(log.lon, log.lat), crs=crs)


def unaligned(column):
    return np.frombuffer(b"-" + column.to_numpy().tobytes(), column.dtype, offset=1)


FORMS = {
    "unaligned": lambda log: pd.DataFrame({**log, "lon": unaligned(log.lon)}, copy=False),
    "as it is": lambda log: log,
    "text": lambda log: log.astype(str),
    "nullable": lambda log: log.astype({"trip": "Int64", "lon": "Float64", "lat": "Float64"}),
    "arrow": lambda log: log.astype({"lon": "float64[pyarrow]", "time": "timestamp[ms][pyarrow]"}),
    "objects": lambda log: log.astype(object),
    "float ids": lambda log: log.astype({"trip": float}),
    "categories": lambda log: log.astype({"trip": "category", "lat": "category"}),
    "big-endian": lambda log: log.astype({"lon": ">f8"}),
    "indexed": lambda log: log.set_index(["trip", "time"]),
    "unnamed times": lambda log: log.set_index("time").rename_axis(None),
    "date and time": lambda log: log.assign(date=log.time.dt.normalize(), time=log.time.dt.time),
    "other columns": lambda log: log.assign(name=[{"a": 1}] * len(log))[["lat", "name", "time", "lon", "trip"]],
    "points": with_points,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_dataframe_is_read_as_its_csv_is(log, form, tmp_path):
    log.to_csv(tmp_path / "log.csv", index=False)
    found, expected = (
        answer(data, split_gap=timedelta(minutes=30)) for data in (FORMS[form](log), tmp_path / "log.csv")
    )
    # Only `source_id` keeps the type that the ids were given in.
    assert list(found.pop("source_id").astype(int)) == list(expected.pop("source_id").astype(int))
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert list(found.iloc[0][["trajectory_id", "start", "end"]]) == ["7", 1, 3] and len(found) == 4
    assert found.start_time[0] == pd.Timestamp("2024-05-06 08:00:20.25")


@pytest.mark.parametrize("zone", [None, "UTC", "Asia/Tokyo", timezone(timedelta(hours=-3, minutes=-30))])
def test_times_come_back_in_their_own_zone_or_in_none(log, zone, tmp_path):
    log = log.iloc[4:].assign(time=lambda log: log.time.dt.tz_localize(zone))
    log.to_parquet(tmp_path / "log.parquet")
    log.to_csv(tmp_path / "log.csv", index=False)
    gtrss.Index(log).save(tmp_path / "log.gtrss")
    expected = pd.Timestamp("2024-05-06 08:00:20.25", tz=zone)
    for data in [log, pyarrow.table(log), *tmp_path.glob("log.*")]:
        index = gtrss.Index(data)
        hits = index.search(ROUTE)
        assert hits.start_time[0].isoformat() == index.points(hits).time[0].isoformat() == expected.isoformat()
    assert str(answer(tmp_path / "log.gtrss").start_time.dt.tz) == str(zone)


def test_columns_can_be_named(log):
    log = log.drop(columns="time")
    odd, expected = log.set_axis(["a", "b", 3], axis=1), answer(log)
    pd.testing.assert_frame_equal(answer(odd, columns={"id": "a", "lon": "b", "lat": 3}), expected)
    pd.testing.assert_frame_equal(answer(odd, columns=["id", "lon", "lat"]), expected)
    for columns in [None, ["id", None, "lon", "lat"]]:
        with pytest.raises(ValueError, match="lack the position"):
            answer(odd, columns=columns)


ARROW_ENCODINGS = [("WKB", True), ("geoarrow", True), ("geoarrow", False)]


def test_lines_arrays_and_lists_are_the_same_trajectories():
    tracks = {"a": np.array([(8.0, 47.0), (8.001, 47.0), (8.002, 47.0)]), "b": np.array([(8.0, 47.001), (8.1, 47.0)])}
    expected = answer(tracks, coordinates="degrees")
    lines = geopandas.GeoDataFrame({"id": list(tracks)}, geometry=[*map(shapely.LineString, tracks.values())], crs=4326)
    arrows = [lines.to_arrow(geometry_encoding=name, interleaved=flag) for name, flag in ARROW_ENCODINGS]
    for data in [lines, *arrows, pd.DataFrame({"id": list(tracks), "polyline": list(tracks.values())})]:
        pd.testing.assert_frame_equal(answer(data).astype({"source_id": str}), expected, check_exact=True)
    listed = answer([track.tolist() for track in tracks.values()], coordinates="degrees")
    assert list(listed.trajectory_id) == ["0", "1"] and listed.distance.equals(expected.distance)


def test_a_crs_says_what_the_geometry_holds(log):
    log = log.iloc[4:]
    assert "planar" in repr(gtrss.Index(with_points(log).to_crs("EPSG:32632")))
    assert "degrees" in repr(gtrss.Index(with_points(log).geometry))
    with pytest.raises(ValueError, match="no CRS"):
        gtrss.Index(with_points(log, crs=None))


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:2056", "EPSG:4258", "+proj=laea +lat_0=47 +lon_0=8 +units=ft"])
def test_a_crs_gives_metres_and_comes_back_after_saving(log, crs, tmp_path):
    degrees = with_points(log.iloc[4:])
    route = geopandas.GeoSeries([shapely.LineString(ROUTE)], crs=4326)
    expected = gtrss.Index(degrees).search(route, resample=0, geometry=True).to_crs(crs)
    projected = degrees.to_crs(crs)
    gtrss.Index(projected).save(tmp_path / "stored")
    plain = pd.DataFrame({"trip": projected.trip, "time": projected.time, **projected.get_coordinates()})
    for index in [gtrss.Index(projected), gtrss.Index(tmp_path / "stored"), gtrss.Index(plain, crs=projected.crs)]:
        for query in [route, route.to_crs(32632), shapely.get_coordinates(route.to_crs(crs)[0])]:
            hits = index.search(query, resample=0, geometry=True)
            assert hits.crs == crs and hits["distance"].tolist() == pytest.approx(
                expected["distance"].tolist(), abs=0.1
            )
            assert hits.to_crs(32632).hausdorff_distance(expected.to_crs(32632))[0] < 0.1
            assert index.align(hits, query).cost.sum() == pytest.approx(hits["distance"].sum(), rel=1e-4)
    assert gtrss.distance(route.to_crs(32632), route.to_crs(crs)) < 0.1


def test_an_arrow_tables_crs_is_believed():
    lines = geopandas.GeoSeries([shapely.LineString(ROUTE)], crs=4326).to_crs(3857).to_frame("geometry")
    assert "EPSG:3857" in repr(gtrss.Index(lines.to_arrow(geometry_encoding="geoarrow")))


@pytest.mark.parametrize("dtype", ["i1", "u2", ">i4", "i8", "f2", "f4", ">f8", np.longdouble, object])
@pytest.mark.parametrize("arrange", [np.ascontiguousarray, np.asfortranarray, lambda a: np.repeat(a, 2, 0)[::2]])
def test_any_dtype_and_memory_order_works(dtype, arrange):
    query, track = (arrange(np.array(points).astype(dtype)) for points in ([(0, 0), (9, 0)], [(99, 0), (0, 3), (9, 4)]))
    assert gtrss.best_match(query, track, coordinates="planar") == (1, 3, 7.0)
    assert list(gtrss.Index(np.stack([track[::-1], track]), coordinates="planar").search(query, 1).trajectory_id) == [
        "1"
    ]


def test_a_bad_row_is_left_out_with_a_warning_or_stops_a_strict_read(log):
    log = log.iloc[4:].assign(lat=lambda log: log.lat.mask(log.index == 6))
    with pytest.warns(UserWarning, match="1 bad row was left out: DataFrame:3") as caught:
        assert "7 points" in repr(gtrss.Index(log))
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="DataFrame:3"):
        gtrss.Index(log, strict=True)


@pytest.mark.parametrize(
    ("kind", "words", "data"),
    [
        (ValueError, "no points", []),
        (ValueError, "no points", pd.DataFrame({"lon": [], "lat": []})),
        (ValueError, '"a": it has no points', {"a": np.empty((0, 2))}),
        (ValueError, r"shape \(2, 3\)", [np.zeros((2, 3))]),
        (ValueError, "point 1: NaN", [[(0, 0), (np.nan, 0)]]),
        (ValueError, "point 0: NaN", [np.ma.masked_equal([(1, 0)], 1)]),
        (ValueError, "swapped", [[(47, 120)]]),
        (ValueError, "same as text", {1: ROUTE, "1": ROUTE}),
        (TypeError, "complex", [ROUTE + 1j]),
        (TypeError, "is a DataFrame", {"a": pd.DataFrame({"lat": [47.0], "lon": [8.0]})}),
        (TypeError, "holds no trajectories", 5),
    ],
)
def test_what_cannot_be_read_is_refused(kind, words, data):
    with pytest.raises(kind, match=words):
        gtrss.Index(data, coordinates="degrees")


RIDE = pd.DataFrame({"lon": [8.501, 8.499, 8.5], "lat": 47.25})
ORDER = [2, 0, 1]


@pytest.mark.parametrize(
    "frame",
    [
        RIDE.assign(t=pd.to_timedelta(ORDER, unit="s"), trip=Decimal("1E+3")),
        RIDE.assign(t=ORDER, trip=uuid.UUID(int=10)),
        RIDE.set_index(pd.to_datetime(ORDER, unit="s")),
        RIDE.set_index(pd.Index([date(2024, 5, 1 + day) for day in ORDER])),
        RIDE.set_index(pd.to_timedelta(ORDER, unit="s")),
        RIDE.assign(frame=ORDER, trip_id=None, vehicle_id=7),
        RIDE.assign(date=20200101, time=[100001, 95959, 100000]),
    ],
)
def test_a_frame_and_its_parquet_file_agree(frame, tmp_path):
    frame.to_parquet(tmp_path / "0.parquet")
    ours, files = (gtrss.Index(data).search([(8.5, 47.25), (8.501, 47.25)]) for data in (frame, tmp_path / "0.parquet"))
    assert (ours.start[0], ours.end[0]) == (1, 3)
    pd.testing.assert_frame_equal(ours.drop(columns="source_id"), files.drop(columns="source_id"))


def test_a_frames_ids_are_checked_against_how_it_moves():
    fleet = pd.DataFrame(
        {"vid": [1, 2] * 4, "t": np.arange(8) // 2, "lon": 8 + np.arange(8) / 1e3, "lat": [47, 48] * 4}
    )
    with pytest.warns(UserWarning, match="id=vid"):
        index = gtrss.Index(fleet)
    assert sorted(index.search(query_id=1).source_id) == [2]


def test_a_files_encoding_can_be_given(tmp_path):
    (tmp_path / "d.csv").write_text("id,x,y\n陕A,1000,0", encoding="gbk")
    assert gtrss.Index(tmp_path / "d.csv", encoding="gbk").ids == ["陕A"]
