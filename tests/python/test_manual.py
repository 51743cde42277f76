import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from shown_output import assert_shown

import pmqs

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_each_link_leads_to_a_file_and_a_heading(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^) ]+)\)", re.sub(r"`[^`\n]*`", "", prose_of(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert not broken


def test_the_index_lists_every_page():
    index = (ROOT / "docs" / "README.md").read_text()
    assert not [page.name for page in PAGES if f"{page.name})" not in index]


# The other pages' examples need real data, or have tests of their own.
GUIDES = """algorithms check classifier data lending limits models networks planning plugins
portfolios python resuming running streams studies training_loop troubleshooting"""
ON_THIS_MACHINE_ALONE = {
    "ALLOW_RUN_AS_ROOT": "1",
    "ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "MCA_rmaps_base_oversubscribe": "1",
    "MCA_hwloc_base_binding_policy": "none",
    "MCA_pml": "ob1",
    "MCA_btl": "self,vader",
    "MCA_oob_tcp_if_include": "lo",
}


def run_commands(script):
    """As in one terminal, the working folder lasts from one call to the next."""
    folders = f"{Path(pmqs.__file__).parent / 'bin'}:{Path(sys.executable).parent}"
    variables = os.environ | {"PATH": f"{folders}:{os.environ['PATH']}"}
    done = subprocess.run(
        f"exec 3>&2 2>&1\n{script}\npwd >&3",
        shell=True,
        env=variables,
        capture_output=True,
        text=True,
    )
    os.chdir(done.stderr.strip())
    return done.stdout


def outputs_of(page, capsys):
    """Follows a page as a reader would. Gives each output that it shows, and the real one."""
    names, printed = {}, None
    for prose, kind, code in re.findall(r"(.*?)```(\w*)\n(.*?)```", page.read_text(), re.S):
        paragraph = prose.strip().rpartition("\n\n")[2]
        saved = re.search(r"(?:Save\s[^:]*as|this\sin)\s`([\w.]+)`", paragraph)
        command = re.match(r"`(pmqs run [^`]*)`", paragraph)
        if saved:
            Path(saved[1]).write_text(code)
        elif kind == "sh":
            printed = run_commands(code)
        elif kind == "python":
            if "import torch" in code:
                pytest.importorskip("torch")
            exec(code, names)
            printed = capsys.readouterr().out
        elif kind == "console":
            line, _, shown = code.partition("\n")
            yield shown, run_commands(line.removeprefix("$ "))
        elif kind == "text" and command:
            yield code, run_commands(command[1]).replace(f"{Path.cwd()}/", "")
        elif kind == "text" and printed is not None and "\n\n" not in prose.strip():
            yield code, printed
        if kind not in ("sh", "python"):
            printed = None


def follow(name, capsys):
    compared = 0
    for shown, printed in outputs_of(ROOT / "docs" / f"{name}.md", capsys):
        assert_shown(shown, printed)
        compared += 1
    assert compared > 0


@pytest.mark.filterwarnings("ignore::pmqs.RunWarning")
@pytest.mark.parametrize("name", GUIDES.split())
def test_the_examples_print_what_the_page_shows(name, capsys):
    run_commands("pmqs examples")
    follow(name, capsys)


def test_two_ranks_print_what_the_page_shows(capsys, monkeypatch):
    programs = Path(pmqs.__file__).parents[2] / "bin"
    if not (programs / "pmqs-mpi").exists() or "Open" not in run_commands("mpirun --version"):
        pytest.skip("this needs Open MPI, and the pmqs-mpi of `make build`")
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:{programs}")
    for name, value in ON_THIS_MACHINE_ALONE.items():
        monkeypatch.setenv(f"OMPI_{name}", value)
    run_commands("pmqs examples")
    follow("mpi", capsys)


def test_the_tutorials_build_and_print_what_they_show(capsys):
    start = Path.cwd()
    for name in ("tutorial_problem", "tutorial_solver"):
        os.chdir(start)
        follow(name, capsys)
    assert "my_solver" in Path("out/both/result.json").read_text()


@pytest.mark.parametrize("printed", ["gap 0.0996: yes", "gap 0.1100: no", "gap: no"])
def test_another_word_or_figure_is_noticed(printed):
    assert_shown("...\ngap 0.0996: no", "first\ngap  0.0991: no")
    with pytest.raises(AssertionError):
        assert_shown("gap 0.0996: no", printed)
