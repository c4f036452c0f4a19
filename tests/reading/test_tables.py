"""Tables read the same however they were saved, or are refused with their line."""

import codecs

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidcm import BadInput, load_model
from bidcm.reading import tables
from bidcm.reading.tables import TIME, Column, Upload, read_table

CLEAN = "time,load_power,command_mode,coolant_temperature\n0,1500.5,0,40\n0.25,-4000,1,42.5\n"
EXPECTED = {
    "time": [0, 0.25],
    "load_power": [1500.5, -4000],
    "command_mode": [0, 1],
    "coolant_temperature": [40, 42.5],
}
WITH_SYMBOLS = CLEAN.replace("time,", "Time (µs),").replace("0.25", "250000").replace("ture", "ture [°C]")
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")


def read(content):
    content = content.encode() if isinstance(content, str) else content
    return read_table(Upload("t.csv", content), [TIME, *map(Column.of, load_model("DcmConverter").inputs)])


SAVED = {
    "clean": CLEAN,
    **{name: WITH_SYMBOLS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    "utf-16-be": codecs.BOM_UTF16_BE + WITH_SYMBOLS.encode("utf-16-be"),
    "cp1251": ("Испытание преобразователя под нагрузкой\n" + WITH_SYMBOLS).encode("cp1251"),
    "cp932": ("負荷試験の記録です\n" + CLEAN).encode("cp932"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "semicolons and decimal commas": CONTINENTAL,
    "tabs and decimal commas": CONTINENTAL.replace(";", "\t"),
    "quoted decimal commas": '"' + CONTINENTAL.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "excel's sep line": "sep=;\n" + CONTINENTAL,
    "digit groups": CONTINENTAL.replace("1500", "1.500").replace("-4000", "−4.000"),
    "groups by spaces": CONTINENTAL.replace("1500", "1\u202f500"),
    "capitals and spaces": CLEAN.upper().replace("_", " ").replace(",", " , "),
    "title": "Time, load and so on: test 3,,,\nDate,2024-05-01\n\n" + CLEAN,
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,\n\n"),
    "comments": "# " + CLEAN + "# the end\n",
    "names": CLEAN.replace(",0,", ",Electric,").replace(",1,", ",HYBRID_BOOST,"),
    "units": "Time (ms),load_power [kW],command_mode,coolant_temperature / K\n"
    "0,1.5005,0,313.15\n250,-4,1,315.65",
    "units as suffixes": "time_ms,LOAD_POWER_KW,command_mode,coolant_temperature\n"
    "0,1.5005,0,40\n250,-4,1,42.5",
    "row of units": CLEAN.replace("ture\n", "ture\nms,W,-,°C\n").replace("0.25", "250"),
    "units in cells": CLEAN.replace("0.25", "250 ms").replace("-4000", "-4kW"),
    "remarks": CLEAN.replace("ture\n", "ture,Comment\n").replace("42.5", '42.5,"brake, hard"'),
    "data frame index": "," + CLEAN.replace("\n0,", "\n0,0,").replace("\n0.25", "\n1,0.25"),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_reads_as_the_clean_file(form):
    assert {name: values.tolist() for name, values in read(SAVED[form]).columns.items()} == EXPECTED


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Title\ntime,lod_power\n0,1\n", ["line 2", "lod_power", "did you mean load_power?"]),
        ("tiem,load_power\n0,1\n", ["line 1", "did you mean time?"]),
        ("tiem;lod power (kW)\n0;1\n", ["line 1", "did you mean time?"]),
        ("0,1\n1,2\n", ["must name a time column"]),
        ("time,load_power\n0,1\n\n2,1\n1,1\n", ["line 5", "backwards", "sort"]),
        ("time;load_power\n0;1\n1;1,500\n", ["line 3", "ambiguous", "write 1500 or 1,5000"]),
        ("time;load_power\n0,5;1.500\n", ["line 2", "ambiguous"]),
        ('time,load_power\n0.5,"6,000"\n', ["line 2", "ambiguous"]),
        ("time,load_power\n0,5,3000\n", ["line 2", "more cells", "semicolons"]),
        ("time,load_power [V]\n0,1\n", ["line 1", "'V' does not fit", "kW"]),
        ("time,load_power [mw]\n0,1\n", ["ambiguous", "mW or MW"]),
        ("time,load_power,Load Power\n0,1,2\n", ["two load_power columns"]),
        ("time,command_mode\n0,hybrid bost\n", ["line 2", "did you mean hybrid boost?"]),
        ("time,command_mode\n0,1.5\n", ["line 2", "must be one of"]),
        ("time,load_conductance\n0,-1\n", ["line 2", "from 0 to"]),
        ("time,load_power\n0,nan\n", ["line 2", "not a number"]),
        ("time,load_power\n0,1\n1e999,1\n", ["line 3", "too large"]),
        ("time,load_power\n0,1\n#DIV/0!,2\n", ["line 3", "not a number"]),
        ("time,load_power\n,1\n", ["line 2", "empty"]),
        ("time,load_power\n", ["no rows"]),
        ("\n \n", ["empty"]),
        (b"PK\x03\x04\x14\x00", ["save it as CSV"]),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x01", ["not a text file"]),
    ],
)
def test_refusals_name_the_place_and_the_cause(content, words):
    with pytest.raises(BadInput) as refusal:
        read(content)
    assert all(word in str(refusal.value) for word in ["t.csv", *words]), refusal.value


def test_an_empty_cell_is_nan_and_rows_know_their_lines():
    table = read("time,load_power\n\n0,5\n1,\n")
    assert np.isnan(table["load_power"][1])
    assert table.place(1) == "t.csv, line 4"


def test_aliases_imply_units_and_other_columns_may_be_ignored():
    columns = [TIME, Column("speed", "m/s", {"cycMph": "mph"})]
    table = read_table(Upload("c", b"t,road,cycMph\n0,wet,100\n"), columns, ignore_unknown=True)
    assert table["speed"].tolist() == [44.704]


def test_a_huge_file_is_refused(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(10 * tables.MOST_BYTES)
    with pytest.raises(BadInput, match="limit of 32 MB"):
        read_table(path, [TIME])


@given(st.lists(st.floats(-1e7, 1e7), min_size=1, max_size=5), st.sampled_from([",.", "\t.", ";,", "\t,"]))
def test_any_number_survives(powers, marks):
    rows = [f"{index + 0.5}|{power!r}" for index, power in enumerate(powers)]
    text = "\n".join(["time|load_power", *rows]).replace(".", marks[1]).replace("|", marks[0])
    assert read(text)["load_power"].tolist() == powers


@given(st.text('0123456789,;.\t\n" -e#kW()', max_size=40) | st.text(max_size=20))
def test_anything_else_is_read_or_refused(text):
    try:
        table = read("time,load_power\n" + text)
    except BadInput as refusal:
        assert "\n" not in str(refusal)
    else:
        assert np.isfinite(table["time"]).all()
