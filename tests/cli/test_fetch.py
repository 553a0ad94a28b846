"""`fetch`, against a server of the test's own. The real addresses are never contacted."""

import hashlib
import json
import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from data_server import serving
from public_data import data_path

import pyomo_gas as pg
from pyomo_gas.cli.main import main
from pyomo_gas.io.public import catalogue, fetching

FILES = [file for each in catalogue.data_sets().values() for file in each.files]
MADE_UP = {"a.m": b"first", "b/c.json": b"second"}


@pytest.fixture
def site(tmp_path, monkeypatch):
    """An empty cache, and a server in the publisher's place."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("PYOMO_GAS_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("PYOMO_GAS_MIRROR", raising=False)
    with serving(content := {}) as (url, asked):
        monkeypatch.setattr(fetching, "PUBLISHER", url)
        yield SimpleNamespace(url=url, asked=asked, content=content, folder=tmp_path / "data")


@pytest.fixture
def small(site, monkeypatch):
    """The same, with one small set in place of the real ones."""
    files = tuple(
        catalogue.Published(f"set/{name}", f"o/r/1/{name}", len(b), hashlib.sha256(b).hexdigest())
        for name, b in MADE_UP.items()
    )
    catalogue.public_cases()
    sets = {"set": catalogue.DataSet("Two files", "Their authors", "CC0", files)}
    monkeypatch.setattr(catalogue, "data_sets", lambda: sets)
    site.content |= {f"o/r/1/{name}": body for name, body in MADE_UP.items()}
    return site


def run(*arguments, code=0):
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == code, result.output
    return result.output


def held(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_every_address_names_a_commit_and_every_set_its_authors():
    assert all(re.fullmatch(r"[\w-]+/[\w.-]+/[0-9a-f]{40}/[\w./-]+", f.address) for f in FILES)
    assert all(re.fullmatch(r"[0-9a-f]{64}", file.sha256) for file in FILES)
    assert all(each.credit and each.licence for each in catalogue.data_sets().values())


def test_all_sets_arrive_in_the_cache_and_two_cases_are_derived(site, monkeypatch):
    site.content |= {file.address: data_path(file.name).read_bytes() for file in FILES}
    monkeypatch.delenv("PYOMO_GAS_DATA")
    output, folder = run("fetch"), catalogue.data_folder()
    assert "Derived northwest and texas7k" in output
    assert "CC BY 3.0" in output
    assert str(folder) in output
    assert all((folder / f.name).read_bytes() == site.content[f.address] for f in FILES)
    assert all(len(site.content[file.address]) == file.size for file in FILES)
    published = pg.read(folder / "gassteadysim" / "northwest-published", ratio=1.05)
    assert (pg.example("northwest").network, pg.example("northwest").scenario) == (
        published.network,
        published.scenario,
    )
    pipes = json.loads((folder / "gassteadysim/texas7k-published/network.json").read_text())
    lengths = [abs(pipe["length"]) for pipe in pipes["pipes"].values()]
    assert [pipe.length for pipe in pg.example("texas7k").network.pipes] == lengths
    assert all(catalogue.fetched(place).exists() for place in catalogue.public_cases().values())
    assert "no problems in 11 nodes" in run("check", "GasLib-11")
    site.asked.clear()
    assert "Derived" not in run("fetch")
    assert site.asked == []


def test_a_case_stands_for_its_set(site):
    site.content |= {file.address: data_path(file.name).read_bytes() for file in FILES}
    run("fetch", "GasLib-11")
    assert [path.name for path in site.folder.iterdir()] == ["gaslib"]
    assert re.search(
        r"gaslib \(.*MB, fetched\).*matgas \(.*not fetched", run("fetch", "--list"), re.S
    )


def test_without_the_data_an_example_says_what_to_run(site):
    with pytest.raises(pg.InputError, match="Run `pyomo-gas fetch gassteadysim`"):
        pg.example("northwest")
    assert "pyomo-gas fetch gaslib" in run("solve", "GasLib-40", code=2)
    assert "Use gassteadysim, gaslib" in run("fetch", "nothing", code=2)
    assert site.asked == []


@pytest.mark.parametrize(("body", "words"), [(None, "answers 404"), (b"other", "checksum")])
def test_a_bad_answer_leaves_no_file_and_a_second_run_resumes(small, body, words):
    small.content["o/r/1/b/c.json"] = body
    output = run("fetch", code=2)
    assert words in output
    assert f"set/b/c.json: {small.url}/o/r/1/b/c.json" in output
    assert held(small.folder / "set") == {"a.m": b"first"}
    small.content["o/r/1/b/c.json"] = MADE_UP["b/c.json"]
    assert "Fetched 1 of 2" in run("fetch")
    assert held(small.folder / "set") == MADE_UP


def test_an_edited_file_is_fetched_again_and_kept(small):
    run("fetch")
    (small.folder / "set" / "a.m").write_bytes(b"mine")
    run("fetch")
    assert held(small.folder / "set") == MADE_UP | {"a.m.backup-1": b"mine"}


def test_a_mirror_takes_the_place_of_the_publisher(small):
    with serving(small.content) as (url, asked):
        run("fetch", "--mirror", f"{url}/")
    assert (len(asked), small.asked) == (2, [])
    (small.folder / "set" / "a.m").unlink()
    assert "is no web address" in run("fetch", "--mirror", "a folder", code=2)


def test_a_folder_that_cannot_be_made_is_named(small):
    Path(small.folder).write_text("a file")
    assert "Set PYOMO_GAS_DATA" in run("fetch", code=2)
