"""Runs every example in the README and the manual, each page in its own empty folder.

`python` and `sh` blocks are run. A `csv` block is saved under the last name of a CSV file that the
text before it gives. The lines of an `output` block must be among those that the last `sh` block
printed, but for their spacing, and "..." stands for any text.
"""

import os
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner
from public_data import ROOT, data_path

import pyomo_gas as pg
from pyomo_gas.cli.main import main
from pyomo_gas.io.public.catalogue import public_cases

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# Set-up commands and long measurements are `shell` blocks. `.ci/run` runs those of the README.
NOT_RUN = {"text", "shell"}


def text_of(page):
    return page.read_text(encoding="utf-8")


def run_command(line):
    command, *arguments = shlex.split(os.path.expandvars(line), comments=True)
    assert command == "pyomo-gas"
    assert arguments[0] != "fetch" or "--list" in arguments, "a download goes in a `shell` block"
    expected = re.search(r"# exit (\d)", line)
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == (int(expected[1]) if expected else 0), f"{line}\n{result.output}"
    return result.output


def save_table(text, lead):
    path = Path(re.findall(r"`([^`\s]+\.csv)`", lead)[-1])
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")


def assert_printed(shown, printed):
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    for line in filter(str.strip, shown.splitlines()):
        pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
        assert any(re.fullmatch(pattern, each) for each in lines), f"{line}\n\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    printed, parts = "", BLOCK.split(text_of(page))
    for lead, language, code in zip(parts[::3], parts[1::3], parts[2::3], strict=False):
        assert language in {"python", "sh", "csv", "output", *NOT_RUN}
        for word in () if language in NOT_RUN else re.findall(r"[\w./-]+", code):
            if word in public_cases():
                data_path(public_cases()[word])
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "sh":
            lines = filter(str.strip, code.replace("\\\n", "").splitlines())
            printed = "".join(map(run_command, lines))
        elif language == "csv":
            save_table(code, lead)
        elif language == "output":
            assert_printed(code, printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_the_reference_names_everything_public():
    reference = text_of(ROOT / "docs" / "reference.md")
    flags = {
        f
        for command in main.commands.values()
        for p in command.params
        for f in p.secondary_opts or p.opts
    }
    names = [*pg.__all__, *main.commands, *(flag for flag in flags if flag.startswith("-"))]
    assert [name for name in names if not re.search(rf"[`\s]{name}\b", reference)] == []
