"""The manual names what the code has, and nothing that it lacks. MkDocs checks the links."""

import re

import pytest

import ptemri
from docs.tools.reference import pages
from ptemri.config.text import flattened
from ptemri.run.doubts import DOUBTS
from ptemri.source.registry import MODELS, source_type
from ptemri.store.readers.lisaxml.sources import LISAXML_NAMES
from tests.docs.pages import DOCS, ROOT, blocks

PAGES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *DOCS.rglob("*.md"))}


def test_the_reference_is_what_the_code_gives():
    stale = [path.name for path, text in pages().items() if PAGES[path] != text]
    assert not stale, "run launch/docs"


def test_every_setting_that_a_page_names_exists():
    keys = flattened(ptemri.load_config("kerr").model_dump())
    sections = "|".join({key.split(".")[0] for key in keys if "." in key})
    named = re.findall(rf"(?:`|--set ['\"]?)((?:{sections})\.\w+)", "".join(PAGES.values()))
    settings = {name for name in named if not name.endswith((".h5", ".py", ".md", ".toml", ".KEY"))}
    assert len(settings) > 20 and settings - keys.keys() == set()


def test_every_source_file_that_a_page_names_exists():
    named = set(re.findall(r"`(\w+/[\w/]+\.py)`", "".join(PAGES.values())))
    folders = (ROOT, ROOT / "ptemri", ROOT / "tests")
    assert len(named) > 20 and {n for n in named if not any((f / n).exists() for f in folders)} == set()


def test_every_flag_has_its_advice():
    assert [flag for flag in DOUBTS if f"| `{flag}` |" not in PAGES[DOCS / "troubleshooting.md"]] == []


@pytest.mark.parametrize("model", [name for name in MODELS if name != "toy"])  # other tests register that
def test_every_parameter_is_defined(model):
    assert [n for n in source_type(model).names() if f"| `{n}` |" not in PAGES[DOCS / "physics.md"]] == []


def test_the_map_to_the_challenges_names_is_the_readers():
    rows = re.findall(r"^\| `(\w+)` \|.*\| `(\w+)` \|$", PAGES[DOCS / "physics.md"], re.M)
    assert all((ours, theirs) in rows for ours, (theirs, _) in LISAXML_NAMES.items())


def test_the_sample_files_are_read(tmp_path):
    (tmp_path / "source.toml").write_text(blocks("physics.md", "toml")[0])
    (tmp_path / "mine.toml").write_text(blocks("running.md", "toml")[0])
    assert ptemri.read_sources(tmp_path / "source.toml")[0].mass == 5e6
    assert ptemri.load_config(tmp_path / "mine.toml").prior.spin == (0.0, 0.9)
