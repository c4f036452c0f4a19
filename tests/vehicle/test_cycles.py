"""Built-in cycles against their published figures, and tables as people save them."""

import re

import numpy as np
import pytest

from bidcm import BadInput
from bidcm.vehicle.cycles import Cycle, load_cycle

MPH, KMH = 0.44704, 1 / 3.6


def load(tmp_path, text, **options):
    path = tmp_path / "trip.txt"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_cycle(path, **options)


@pytest.mark.parametrize(
    ("name", "duration", "distance", "top"),
    [("ECE-15", 195, 1013, 50), ("ece15", 195, 1013, 50), ("nedc", 1180, 4 * 1013 + 6955, 120)],
)
def test_built_in_cycles(name, duration, distance, top):
    cycle = load_cycle(name)
    assert cycle.duration == duration
    assert cycle.distance == pytest.approx(distance, rel=0.002)
    assert cycle.speed.max() == pytest.approx(top * KMH)


@pytest.mark.parametrize(
    ("text", "scale", "grade"),
    [
        ("time_s,speed_m_s\n0,0\n2,10\n", 1, 0),
        ("Time S,Speed M S\n0,0\n2,10\n", 1, 0),
        ("cycSecs,cycMps,cycGrade,cycRoadType\n0,0,0,0\n2,10,0.05,0\n", 1, 0.05),
        ("time_seconds,speed_meters_per_second,grade\n0,0,0\n2,10,-0.05\n", 1, -0.05),
        ("time_s,mps,grade,road_type\n0,0,0,0\n2,10,0,0\n", 1, 0),
        ("MINE.TXT\tA Driving Schedule\r\nTest Time, secs\tTarget Speed, mph\r\n0\t0\r\n2\t10\r\n", MPH, 0),
        ("MINE.TXT\tA Driving Schedule\nTest Time, secs Target Speed, mph\n0\t0\n2\t10\n", MPH, 0),
        ("Time (s);Speed (km/h);Grade (%)\n100;0;0\n102;10,0;2,5\n", KMH, 0.025),
        ("t,speed_kmh,grade_percent\n0,0,0\n2,10,3\n", KMH, 0.03),
        ("time,velocity_mph,slope_deg\n0,0,0\n2,10,45\n".encode("utf-16"), MPH, 1),
        ("time_s,speed_m_s,grade\n0,0,\n2,10,\n", 1, 0),
        ("time,speed\nms,km/h\n0,0\n2000,10\n", KMH, 0),
    ],
)
def test_tables(tmp_path, text, scale, grade):
    cycle = load(tmp_path, text)
    assert cycle.time.tolist() == [0, 2]
    assert cycle.speed == pytest.approx([0, 10 * scale])
    assert cycle.grade == pytest.approx([0, grade])


def test_the_unit_may_be_given_apart_but_not_contradicted(tmp_path):
    assert load(tmp_path, "time,speed\n0,0\n2,10\n", speed_unit="mph").speed[1] == pytest.approx(10 * MPH)
    assert load(tmp_path, "time,speed_kmh\n0,0\n2,36\n", speed_unit="km/h").speed[1] == pytest.approx(10)
    with pytest.raises(BadInput, match="in kmh, but --speed-unit mph"):
        load(tmp_path, "time,speed_kmh\n0,0\n2,36\n", speed_unit="mph")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,speed\n0,0\n2,10\n", "unit is unknown; head the column speed_m_s"),
        ("time,speed_fps\n0,0\n2,10\n", "--speed-unit m/s, km/h or mph"),
        ("time,speed (knots)\n0,0\n2,10\n", "use m/s, km/h, mph"),
        ("time,speed_m_s\n0,0\n2,-1\n", "line 3: speed is -1 m/s, but must be from 0 to 150"),
        ("time,speed_m_s\n0,0\n2,fast\n", "line 3"),
        ("time,speed_m_s\n0,0\n2,1\n1,0\n", "line 4: time runs backwards"),
        ("time,speed_m_s\n0,0\n1e9,1\n", "line 3: time is 1e+09 s, but must be within 86400 s"),
        ("time,speed_m_s\n0,0\n", "two rows or more"),
        ("time,speed_m_s,grade\n0,0,0\n2,1,6\n", "for per cent, head the column grade (%)"),
        ("", "empty"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    with pytest.raises(BadInput, match=rf"trip\.txt.*{re.escape(message)}"):
        load(tmp_path, text)


def test_an_unknown_name_lists_the_cycles():
    with pytest.raises(BadInput, match="ECE-15 and NEDC"):
        load_cycle("WLTP")


@pytest.mark.parametrize(
    ("time", "speed"), [([0, 1], [0, 1, 2]), ([0, 1], [0, np.nan]), ([1, 0], [0, 0]), ([], []), (1, 2)]
)
def test_bad_arrays(time, speed):
    with pytest.raises(BadInput):
        Cycle.of(time, speed)
