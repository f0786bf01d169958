"""Whatever is done to a file, the readers give finite data or an InputError."""

import contextlib
import os
import tomllib

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from ptemri.config.presets import parse_override
from ptemri.errors import InputError
from ptemri.lisa.instrument import LDC
from ptemri.store.readers import data_from_arrays, read_data
from ptemri.store.readers.settings import DataSettings
from ptemri.store.sources import read_sources
from ptemri.store.text import parse_table
from tests.readers import writers
from tests.readers.test_saved_text import SOURCE, key

EXAMPLES = int(os.environ.get("PTEMRI_FUZZ_EXAMPLES", "100"))
fuzz = settings(max_examples=EXAMPLES, deadline=None, database=None, derandomize=True)

TOKENS = [*"\"'[]{}<>=,;.#-|\t\r\n\0 ", "nan", "inf", "1e999", "9" * 30, "0", '"""', "\ufeff", "&#0;", "é"]
pieces = st.sampled_from([token.encode() for token in TOKENS]) | st.binary(max_size=4)
edits = st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 12), pieces), min_size=1, max_size=4)


def edited(content, changes):
    for place, length, piece in changes:
        start = place * len(content) // 10000
        content = content[:start] + piece + content[start + length :]
    return content


@pytest.mark.parametrize("name", ["text", "xml-text", "xml-big", "npy", "npz"])
def test_data_files(tmp_path, name):
    path = tmp_path / "data"
    writers.all_formats(LDC.positions)[name](path, writers.sample_table(17))
    original = path.read_bytes()

    @fuzz
    @given(edits)
    def check(changes):
        path.write_bytes(edited(original, changes))
        with contextlib.suppress(InputError):
            assert np.isfinite(read_data(path, DataSettings(instrument="ldc")).channels).all()

    check()


@pytest.mark.parametrize("text", [SOURCE, key()], ids=["toml", "xml"])
def test_source_files(tmp_path, text):
    @fuzz
    @given(edits)
    def check(changes):
        (tmp_path / "file").write_bytes(edited(text.encode(), changes))
        with contextlib.suppress(InputError):
            assert all(source.mass > 0 for source in read_sources(tmp_path / "file"))

    check()


scalars = st.booleans() | st.integers(-(2**63), 2**63) | st.floats(allow_nan=False) | st.text(max_size=8)
keys = st.text("abc019_-", min_size=1, max_size=4)
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3)
)


@fuzz
@given(st.dictionaries(keys, values, max_size=4))
def test_proper_toml_keeps_its_meaning(table):
    text = tomli_w.dumps(table)
    assert parse_table(text) == tomllib.loads(text)


@fuzz
@given(st.text(min_size=1).filter(lambda name: name == name.strip() and name[0] not in "[{\"'"))
def test_a_name_that_is_set_stays_as_typed(name):
    assert parse_override(f"data.orbits=absent/{name}") == {"data": {"orbits": f"absent/{name}"}}
    assert parse_override(f"data.datasets={name}") == {"data": {"datasets": name}}


@fuzz
@given(
    st.sampled_from([",", ";", "\t", " ", " | ", ", "]),
    st.sampled_from(".,"),
    st.sampled_from(["", "Run 3\n\n", "# exported, 2035\n"]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    st.permutations(range(4)),
    st.sets(st.integers(0, 16), max_size=3),
)
def test_a_saved_table_keeps_every_bit(tmp_path_factory, separator, decimal, title, encoding, order, empty):
    table, path = writers.sample_table(17), tmp_path_factory.getbasetemp() / "saved"
    quote = '"' if decimal in separator else ""
    rows = [[f"{quote}{row[i]}{quote}".replace(".", decimal) for i in order] for row in table]
    lines = [separator.join(row) for row in (["tXYZ"[i] for i in order], *rows)]
    text = "".join(f"{line}\n" + "\n" * (i in empty) for i, line in enumerate(lines))
    path.write_text(title + text, encoding)
    data, clean = read_data(path, {"instrument": "ldc"}), data_from_arrays(table, instrument="ldc")
    assert data.sampling == clean.sampling
    assert np.array_equal(data.channels, clean.channels)
