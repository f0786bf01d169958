"""Tables and sources as people save them."""

import math
import re

import numpy as np
import pytest

from ptemri.errors import InputError
from ptemri.store.readers import read_data
from ptemri.store.readers.lisaxml.sources import LISAXML_NAMES
from ptemri.store.readers.settings import DataSettings
from ptemri.store.sources import read_sources, write_sources
from ptemri.store.text import nearest
from tests.lisa.known_sources import RADLER, SHARED, needs_shared
from tests.readers import writers

TABLE = writers.sample_table()
ROWS = "".join(",".join(f"{value:.12g}" for value in row) + "\n" for row in TABLE)
CSV = "t,X,Y,Z\n" + ROWS
SOURCE = "[[source]]\n" + "".join(f"{name} = {value}\n" for name, value in RADLER.as_dict().items())
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
AS_LDC = DataSettings(instrument="ldc")


@pytest.fixture
def save(tmp_path):
    def saved(text, encoding="utf-8", newline="\n"):
        (tmp_path / "file").write_text(text, encoding=encoding, newline=newline)
        return tmp_path / "file"

    return saved


def assert_table(path):
    data = read_data(path, AS_LDC)
    assert (data.sampling, data.valid) == ((15, 7.5, 64), None)
    np.testing.assert_allclose(data.channels, writers.mldc_ae(TABLE), rtol=0, atol=1e-31)


def key(changes=None):
    values = {LISAXML_NAMES[name][0]: (value, "") for name, value in RADLER.as_dict().items()}
    values |= {"Distance": (RADLER.distance * 1e9, "Parsec")} | (changes or {})
    lines = [
        f'<Param Name="{name}" Unit="{unit}"> {value} </Param>' for name, (value, unit) in values.items()
    ]
    return '<?xml version="1.0"?>\n<XSIL><XSIL Type="PlaneWave">\n' + "\n".join(lines) + "</XSIL></XSIL>"


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings_and_line_endings(save, encoding, newline):
    assert_table(save("# Données\n" + CSV, encoding, newline))
    assert read_sources(save("# Données\n" + SOURCE, encoding, newline)) == [RADLER]
    assert read_sources(save(key(), encoding, newline))[0].as_dict() == pytest.approx(RADLER.as_dict())


TABLES = {
    "no header": ROWS,
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CSV.replace(",", " ").replace(".", ","),
    "quoted decimal commas": re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', CSV),
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", " | "),
    "capitals": CSV.upper(),
    "fortran": CSV.replace("e-", "D-"),
    "typographic minus": CSV.replace("-", "\u2212"),
    "title": "Run 3, 2026\nExported 12/05/2026\n\n" + CSV,
    "units": "# Time [s]  X (1)  Y (1)  Z (1)\n" + ROWS.replace(",", "  "),
    "comments and empty rows": CSV.replace("\n30,", "\n# pause\n\n,,,\n30,"),
    "trailing separators": CSV.replace("\n", ",\n"),
    "reordered, with an index": ",Z,t,Y,X\n"
    + "".join(f"{i},{z},{t},{y},{x}\n" for i, (t, x, y, z) in enumerate(TABLE)),
    "joined files": CSV.replace("\n30,", "\nt,X,Y,Z\n30,"),
    "a title of numbers": "2035;;;\n;;;\n" + CSV.replace(",", ";"),
    "excel's separator line": "sep=;\n" + CSV.replace(",", ";"),
    "group names above the header": "clock,TDI,TDI,TDI\n" + CSV,
    "rows of separators below": CSV + ",,,\n,,,,,,,\n \n",
    "a column of remarks": CSV.replace("\n", ',"fine, really"\n').replace('"fine, really"', "note", 1),
    "right-aligned": "".join(f"{t:10} {x:25} {y:25} {z:25} \n" for t, x, y, z in TABLE),
    "a comma in the times alone": re.sub(r"\n(\d+)\.", r"\n\1,", CSV.replace(",", ";")),
    "labels that name only the time": "time,one,two,three\n" + ROWS,
    "an empty margin": re.sub(r"(?m)^(?=.)", ",", ROWS),
    "no last line feed": CSV.rstrip(),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables(save, name):
    assert_table(save(TABLES[name]))


def test_empty_cells_are_gaps(save):
    data = read_data(save(re.sub(r"\n30,.*", "\n30,,,", CSV)), AS_LDC)
    assert np.flatnonzero(~data.valid).tolist() == [2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (re.sub(r"\n30,[^,]*", "\n30,oops", CSV), "line 4: 'oops' is not a number"),
        (re.sub(r"\n30,[^,]*", "\n30", CSV), "line 4 is truncated"),
        (CSV.replace(".", ","), "more cells than the header"),
        (CSV.replace("\n15,", "\n#DIV/0!,"), "line 2: '#DIV/0!' is not a number"),
        (CSV.replace("Z", "W"), "found X, Y"),
        (re.sub(r"\n30,", "\n30,0,", CSV), "line 4 has more cells"),
        (CSV.replace("t,", "t [ticks],"), r"unknown unit 'ticks'; set data\.time_unit"),
        (CSV.replace("Z\n", "Z\nticks,-,-,-\n"), r"unknown unit 'ticks'; set data\.time_unit"),
        ("# dt = 7,500 s\n" + CSV, "dt = '7,500' is not a number"),
        (CSV.replace("\n30,", '\n"30,'), "line 4 is truncated"),
        (" " * 500_000 + "\n" + CSV, "longer than 10000"),
    ],
    ids=[
        "word",
        "short",
        "commas twice",
        "first row",
        "channel",
        "long",
        "unit",
        "row of units",
        "dt",
        "quote",
        "spaces",
    ],
)
def test_faulty_tables(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_data(save(text), AS_LDC)


def test_nearest():
    assert nearest("Inclinaton", ["spin", "inclination"]) == "inclination"
    assert nearest("colour", ["spin", "inclination"]) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            SOURCE.replace("latitude", "lattitude"),
            "source 1: unknown key 'lattitude'; did you mean 'latitude'",
        ),
        (SOURCE.replace("[source]", "[sources]"), "did you mean 'source'"),
        (SOURCE + SOURCE.replace("mu = 29.49\n", ""), "source 2: mu is missing"),
        (SOURCE.replace("0.9697", "1.2"), "spin = 1.2 must lie between"),
        (SOURCE.replace("0.9697", "true"), "spin = True is not a finite number"),
        (key({"MassOfSMBH": (1e36, "Kilogram")}), "unknown unit"),
        (key().replace("LambdaAngle", "LamdaAngle"), "LambdaAngle is missing; is 'lamdaangle'"),
    ],
    ids=["key", "table", "missing", "range", "type", "unit", "xml name"],
)
def test_faulty_sources(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_sources(save(text))


def test_angles_in_other_units(save):
    angles = {"EclipticLatitude": ("-0 30 36", "DMS"), "EclipticLongitude": ("6:30:00", "HMS")}
    (source,) = read_sources(save(key(angles | {"LambdaAngle": ("45.5", "Degrees")})))
    found = map(math.degrees, (source.latitude, source.longitude, source.inclination))
    assert list(found) == pytest.approx([-0.51, 97.5, 45.5])


@needs_shared
def test_the_task_forces_key_matches_the_truth_file():
    keyed = read_sources(SHARED / "formats" / "challenge3.3-key.xml")
    for source, truth in zip(keyed, read_sources(SHARED / "data" / "3.3.toml"), strict=True):
        assert source.as_dict() == pytest.approx(truth.as_dict(), rel=1e-12)


def test_a_radler_file_holds_its_source(tmp_path):
    parameters = {LISAXML_NAMES[name][0]: value for name, value in RADLER.as_dict().items()}
    parameters |= {"SMBHspin": parameters.pop("Spin"), "hphcData": np.zeros((9, 3)), "Approximant": "AK"}
    writers.radler(tmp_path / "radler", TABLE, parameters)
    assert read_sources(tmp_path / "radler") == [RADLER]


@pytest.mark.parametrize("count", [0, 2])
def test_written_sources_come_back_exactly(tmp_path, count):
    write_sources(tmp_path / "out", [RADLER] * count, [{"snr": 60.0}] * count)
    assert read_sources(tmp_path / "out") == [RADLER] * count


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("t [days],X,Y,Z", 86400),
        ("Time (h),X,Y,Z", 3600),
        ("time_min,X,Y,Z", 60),
        ("t / ms,X,Y,Z", 1e-3),
        ("Time (10^6 s),X,Y,Z", 1e6),
        ("t,X,Y,Z\nd,-,-,-", 86400),
        ("# Time is in hours\nt,X,Y,Z", 3600),
        ("t [TCB],X,Y,Z\n# a first try", 1),
    ],
)
def test_the_unit_of_the_times_is_read(save, header, seconds):
    assert_table(save(header + "\n" + "".join(f"{t / seconds},{x},{y},{z}\n" for t, x, y, z in TABLE)))


def test_a_header_tells_the_generation(save):
    assert read_data(save("t,X2,Y2,Z2\n" + ROWS), AS_LDC).instrument.generation == 2


def test_remarks_above_a_table_tell_its_times_and_generation(save):
    rows = "".join(f"{x} {y} {z}\n" for _, x, y, z in TABLE)
    path = save("# t0 = 0.25 min, dt = 7.5 s\n# TDI generation: 2\n# X Y Z\n" + rows)
    assert_table(path)
    assert read_data(path, AS_LDC).instrument.generation == 2


@pytest.mark.parametrize(
    ("separator", "decimal", "thousands"),
    [("\t", ".", ","), (" ", ".", ","), (";", ",", "."), ("\t", ",", "\u00a0"), (";", ".", "'")],
)
def test_thousands_in_the_times(save, separator, decimal, thousands):
    marks = str.maketrans({".": decimal, ",": thousands})
    rows = [[f"{1000 + 15 * i:,}", *(f"{value:.12e}" for value in row[1:])] for i, row in enumerate(TABLE)]
    text = "".join(separator.join(cell.translate(marks) for cell in row) + "\n" for row in rows)
    assert read_data(save(text), AS_LDC).sampling == (1000, 15, 64)


def test_a_setting_gives_the_unit_that_the_file_does_not(save):
    rows = "".join(f"{t / 3600},{x},{y},{z}\n" for t, x, y, z in TABLE)
    for header in ("t,X,Y,Z\n", "t [Stunden],X,Y,Z\n", "t [h],X,Y,Z\n", ""):
        writers.assert_holds(
            read_data(save(header + rows), {"instrument": "ldc", "time_unit": "hours"}), TABLE
        )
    with pytest.raises(InputError, match="contradicts"):
        read_data(save("t [min],X,Y,Z\n" + rows), {"time_unit": "hours"})


def test_a_setting_chooses_among_labels_but_does_not_overrule_them(save):
    path = save("t,X1,X2,Y2,Z2\n" + "".join(f"{t},{-2 * y},{x},{y},{z}\n" for t, x, y, z in TABLE))
    with pytest.raises(InputError, match=r"X1.*X2.*data\.columns"):
        read_data(path, AS_LDC)
    writers.assert_holds(read_data(path, {"instrument": "ldc", "columns": "t,-,X,Y,Z"}), TABLE)
    with pytest.raises(InputError, match="labelled 'X2'"):
        read_data(path, {"instrument": "ldc", "columns": "t,X,Y,-,Z"})


def test_rows_and_their_numbers_hold_across_blocks(save, monkeypatch):
    monkeypatch.setattr("ptemri.store.readers.text_table._BLOCK", 500)
    assert_table(save(CSV))
    with pytest.raises(InputError, match="line 60: 'oops'"):
        read_data(save(CSV.replace("\n450,", "\noops,")), AS_LDC)


def test_a_sample_of_a_file_may_end_inside_a_character(save):
    for padding in range(3):
        assert_table(
            save("#" * (1 + padding) + ("\u2212" * 2000 + "\n#") * 12 + "\n" + CSV.replace("-", "\u2212"))
        )


def test_the_decimal_mark_is_found_below_a_long_gap(save):
    cells = [("NaN",) * 3] * 1200 + [[f"{value * 1e22:.6f}e-22" for value in row[1:]] for row in TABLE]
    text = "".join(f"{1 + i / 8:.3f};{x};{y};{z}\n" for i, (x, y, z) in enumerate(cells))
    assert read_data(save(text.replace(".", ",")), AS_LDC).sampling == (1, 0.125, 1264)
