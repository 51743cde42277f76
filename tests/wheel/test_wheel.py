"""The wheel of `make wheel` or `make release`, in a new environment outside the checkout."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text()
SYSTEM_LIBRARIES = r"linux-vdso|ld-linux.*|lib(c|m|dl|pthread|rt|z|gcc_s|stdc\+\+)"
# The environments of `make release`, whose wheel is tried beside an old libstdc++.
MANYLINUX = os.environ.get("MANYLINUX")
PYTHONS = [sys.executable, *([f"{MANYLINUX}/other-python/bin/python"] if MANYLINUX else [])]


def blocks_of(language):
    return re.findall(rf"```{language}\n(.*?)```", README, re.S)


@pytest.fixture(scope="module")
def wheel():
    (only,) = (ROOT / "build" / "packages").glob("*.whl")
    return only


@pytest.fixture(scope="module", params=PYTHONS)
def environment(wheel, tmp_path_factory, request):
    folder = tmp_path_factory.mktemp("environment")
    subprocess.run([request.param, "-m", "venv", folder], check=True)
    install = [folder / "bin" / "pip", "install", "--quiet", "--no-compile", "--only-binary=:all:"]
    pins = ["--constraint", ROOT / "tests" / "python" / "requirements.txt"]
    subprocess.run([*install, *pins, f"{wheel}[sklearn]", "pandas"], check=True)
    return folder


@pytest.fixture
def shell(environment, tmp_path):
    variables = {
        name: text for name, text in os.environ.items() if not name.startswith(("PMQS", "PYTHON"))
    }
    variables["PATH"] = f"{environment / 'bin'}:{os.environ['PATH']}"

    def run(script):
        ended = subprocess.run(
            ["bash", "-c", "trap 'exit 1' ERR\n" + script.replace(" && ", "\n")],
            cwd=tmp_path,
            env=variables,
            capture_output=True,
            text=True,
        )
        assert ended.returncode == 0, ended.stdout + ended.stderr
        return ended.stdout

    return run


def test_it_serves_every_python_and_carries_its_licences(wheel):
    assert "-cp311-abi3-manylinux_" in wheel.name
    names = zipfile.ZipFile(wheel).namelist()
    assert "pmqs/_native/host.abi3.so" in names
    assert "pmqs/share/doc/pmqs/copyright" in names
    assert any("libutf8proc" in name and ".so" in name for name in names)


@pytest.mark.parametrize(
    ("library", "words"),
    [
        ("boost", "Boost Software License"),
        ("cli11", "Redistribution and use"),
        ("deflate", "Permission is hereby granted"),
        ("eigen", "3.1. Distribution of Source Form"),
        ("float", "Permission is hereby granted"),
        ("fmt", "Permission is hereby granted"),
        ("hwy", "Grant of Patent License"),
        ("json", "Permission is hereby granted"),
        ("nanobind", "Redistribution and use"),
        ("random123", "Redistribution and use"),
        ("spdlog", "Permission is hereby granted"),
        ("utf8proc", "Permission is hereby granted"),
    ],
)
def test_it_has_the_full_licence_of_what_is_compiled_in(wheel, library, words):
    with zipfile.ZipFile(wheel) as files:
        own = [
            name
            for name in files.namelist()
            if re.match(f"pmqs/share/doc/[^/]*{library}.*[^/]$", name)
        ]
        assert words in " ".join(b" ".join(map(files.read, own)).decode().split())


@pytest.mark.skipif(not MANYLINUX, reason="only the wheel of `make release` serves old systems")
def test_it_runs_beside_an_old_libstdcxx(wheel, shell, tmp_path):
    assert "manylinux_2_28" in wheel.name
    (tmp_path / "old.py").write_text(
        "import pmqs\n"
        "try:\n"
        "    pmqs.solve('absent.json')\n"
        "except pmqs.InputError:\n"
        "    print(pmqs.solve('examples/loans.json', out='python', threads=2).status)\n"
        "print(*{line.split()[-1] for line in open('/proc/self/maps') if 'libstdc++' in line})"
    )
    old = f"{MANYLINUX}/old-runtime/lib"
    printed = shell(
        f"export LD_PRELOAD={old}/libstdc++.so.6\n"
        "pmqs examples && pmqs run examples/qcnp.json && pmqs check examples/loans.json\n"
        "python old.py"
    )
    assert printed.splitlines()[-2] == "converged"
    assert printed.splitlines()[-1] == str(Path(old, "libstdc++.so.6").resolve())


def test_it_needs_only_the_basic_libraries_of_the_system(environment):
    (package,) = environment.glob("lib/*/site-packages/pmqs")
    binaries = [package / "bin" / "pmqs", *package.rglob("*.so*")]
    listing = subprocess.run(["ldd", *binaries], capture_output=True, text=True, check=True).stdout
    needed = [line for line in listing.splitlines() if line.startswith("\t")]
    outside = {
        Path(line.split()[0]).name.split(".so")[0]
        for line in needed
        if str(environment) not in line
    }
    assert any("libhwy" in line for line in needed)
    assert not [name for name in outside if not re.fullmatch(SYSTEM_LIBRARIES, name)]


def test_it_brings_what_reads_arrow(shell, tmp_path):
    (tmp_path / "arrow.py").write_text(
        "import nanoarrow, pmqs.sklearn\n"
        "y = nanoarrow.c_array(['no', 'yes'], nanoarrow.string())\n"
        "print(*pmqs.sklearn.ConstrainedClassifier().fit([[0], [1]], y).classes_)"
    )
    assert shell("python arrow.py") == "no yes\n"


def test_the_readmes_examples_run_and_print_what_it_says(shell, tmp_path):
    commands = [block for block in blocks_of("sh") if not block.startswith("make ")]
    printed = shell("".join(commands))
    assert "The limit is certified for new rows" in printed
    assert "mine, pmqsopt" in printed
    assert "\n  pmqs check run.json\n" in printed
    assert (tmp_path / "examples" / "loans.json").read_text() == blocks_of("json")[0]

    def without_last_digits(text):  # they depend on the processor
        return re.sub(r"(\.\d\d)\d+", r"\1", text)

    (shown,) = blocks_of("text")
    assert without_last_digits(shown) in without_last_digits(printed)

    (code,) = blocks_of("python")
    (tmp_path / "examples" / "readme.py").write_text(code)
    assert float(shell("cd examples && python -W error readme.py")) > 0.79
