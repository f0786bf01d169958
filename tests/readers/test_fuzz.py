"""Whatever is done to a file, the readers give finite data or an InputError."""

import contextlib
import os
import tomllib

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from ptemri.errors import InputError
from ptemri.lisa.instrument import LDC
from ptemri.store.readers import read_data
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
