import re
import subprocess
import sys
from pathlib import Path

import pmqs

PACKAGE = Path(pmqs.__file__).parent


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def test_the_entry_point_becomes_the_program():
    assert pmqs.__version__ in python("-m", "pmqs", "--version").stdout
    assert python("-m", "pmqs", "run", "absent.json").returncode == 2


def test_a_new_plugin_is_pointed_at_the_sdk_in_the_package(command):
    command("new", "problem", "mine")
    assert str(PACKAGE.resolve()) in Path("mine/CMakeLists.txt").read_text()
    for file in ("lib/cmake/pmqs/pmqsConfig.cmake", "include/pmqs/sdk.hpp", "lib/libpmqs_sdk.a"):
        assert (PACKAGE / file).is_file()


def test_importing_loads_no_optional_library():
    loaded = python("-c", "import pmqs, sys; print(*sys.modules)").stdout.split()
    assert "numpy" in loaded
    assert not {"pandas", "scipy", "sklearn", "torch"} & set(loaded)


def test_the_types_ship_and_the_stub_names_what_the_extension_has():
    stub = (PACKAGE / "_native" / "host.pyi").read_text()
    declared = set(re.findall(r"^(?:class |def )?(\w+)[(:]", stub, re.MULTILINE))
    assert declared == {name for name in dir(pmqs._native.host) if not name.startswith("_")}
    assert (PACKAGE / "py.typed").is_file()
