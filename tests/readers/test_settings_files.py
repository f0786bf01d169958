"""Settings in files and after --set: plain TOML, with names as they were typed."""

import tomllib

import pytest

from ptemri import load_config
from ptemri.config import presets
from ptemri.errors import InputError
from ptemri.store.text import read_table_file


@pytest.fixture
def save(tmp_path):
    def saved(text, name="mine.toml", encoding="utf-8"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return saved


@pytest.mark.parametrize("name", presets.presets())
def test_a_preset_is_plain_toml(name):
    path = presets.presets()[name]
    assert read_table_file(path) == tomllib.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[prior]\nmu = 9,11", r"line 2.*'mu = 9,11'.*\[9, 11\]"),
        ("search effort 4\nseed = 1", "line 1.*'search effort 4'"),
        ("seed: 5", "line 1.*'seed: 5'"),
        ("extends = kerr", 'line 1.*"text"'),
        ("mu = 1\nMU = 2", "mu, MU is given twice"),
        ("mu = [1, 2", r"mu = \[1, 2"),
        ("a = " + "[" * 5000, "nested more than 32"),
        ("a = " + "[" * 40 + "]" * 40, "nested more than 32"),
        ("a." * 400_000 + "a = 1", "nested more than 32"),
        ("#" * 2**21, "over 1 MiB"),
    ],
    ids=["comma", "title", "colon", "word", "twice", "unclosed", "endless", "brackets", "dots", "size"],
)
def test_what_is_not_toml_is_refused_with_its_line(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_table_file(save(text))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_values_keep_their_meaning_and_keys_lose_their_case(save, encoding):
    name = "Ada\u2019s LISA \u2013 2035/#1, A=B.h5"
    text = f'[Data]\nORBITS = "{name}"\n{" " * 200_000}\nlist = [0.001, 4,2]'
    assert read_table_file(save(text, encoding=encoding)) == {"data": {"orbits": name, "list": [0.001, 4, 2]}}


@pytest.mark.parametrize(
    "name", ["run#2/orbits.h5", "2035/orbits.h5", "2035", "true", "A \u2013 Ada\u2019s/o.h5"]
)
def test_names_stay_as_typed(name):
    for typed in (name, f'"{name}"'):
        data = load_config("kerr", [f"data.orbits={typed}", f"data.datasets={typed}"]).data
        assert (data.orbits, data.datasets) == (name, (name,))


@pytest.mark.parametrize(
    "override", ["prior.mu=9,11", "prior.mu=[9,5; 10,5]", "seed=1#2", "search.effort=0,5"]
)
def test_a_value_that_could_be_read_two_ways_is_refused(override):
    with pytest.raises(InputError, match=override.partition("=")[0]):
        load_config("kerr", [override])


@pytest.mark.parametrize(("key", "meant"), [("m1", "mass"), ("M", "mass"), ("m2", "mu"), ("a", "spin")])
def test_another_name_for_a_parameter_suggests_ours(key, meant):
    with pytest.raises(InputError, match=f"did you mean 'prior.{meant}'"):
        load_config("kerr", [f"prior.{key}=[1, 2]"])


def test_each_file_is_read_once_however_often_it_is_extended(save, monkeypatch):
    last, read = save('extends = "kerr"\nseed = 7', "0.toml"), []
    for level in range(1, 8):
        last = save(f"extends = {[last.name] * 10}", f"{level}.toml")
    monkeypatch.setattr(presets, "read_table_file", lambda path: read.append(path) or read_table_file(path))
    assert load_config(last).seed == 7
    assert len(read) == 9


def test_a_chain_of_files_has_a_limit(save):
    for level in range(101):
        last = save(f'extends = "{level - 1}.toml"', f"{level}.toml")
    with pytest.raises(InputError, match="100 files at most"):
        load_config(last)


def test_a_class_that_only_a_file_names_must_be_allowed(save):
    save('extends = "kerr"\n[waveform]\nfluxes = "discs:Migration"', "theirs.toml")
    path = save('extends = "theirs.toml"')
    for allowed in ((), "discs:Other"):
        with pytest.raises(InputError, match="--allow-import discs:Migration"):
            load_config(path, allow_import=allowed)
    assert load_config(path, allow_import="discs:Migration").waveform.fluxes == "discs:Migration"
    for typed in ("discs:Migration", "builtin"):
        assert load_config(path, [f"waveform.fluxes={typed}"]).waveform.fluxes == typed


def test_relative_orbits_are_found_from_any_folder(save, tmp_path, monkeypatch):
    orbits, path = (
        save("", "work/orbits.h5"),
        save('extends = "kerr"\ndata.orbits = "orbits.h5"', "work/a.toml"),
    )
    monkeypatch.chdir(tmp_path)
    assert load_config(path).data.orbits == str(orbits)
    assert load_config("kerr", ["data.orbits=work/orbits.h5"]).data.orbits == str(orbits)
    save("", "orbits.h5")
    with pytest.raises(InputError, match="give its whole path"):
        load_config(path)
