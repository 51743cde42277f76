"""The problems with real data, as manifests. Files are named as `make paper` names them."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from bench import generated
from bench.program import Manifest
from bench.report import MeasurementError
from bench.workbench import Setup

FASHION_MNIST = Path("/usr/share/datasets/fashion-mnist")
IMAGE_FILES = {"file": "train-images-idx3-ubyte.gz", "labels_file": "train-labels-idx1-ubyte.gz"}
LABEL_ONE = {"column": "label", "in": [1]}
STANDARD_UNIT_ROWS = ["standardize", "unit_rows"]


@dataclass(frozen=True)
class Case:
    name: str
    manifest: Manifest

    def fingerprint(self) -> str:
        """Changes with the manifest and with the content of its files."""
        digest = hashlib.sha256(json.dumps(self.manifest, sort_keys=True).encode())
        keys = self.manifest.get("data", {}) | self.manifest["problem"]
        for key in ("file", "labels_file", "instance"):
            if key in keys:
                digest.update(Path(keys[key]).read_bytes())
        return digest.hexdigest()[:12]


def neyman_pearson(level: float = 0.2, l2: float = 1e-4) -> Manifest:
    return {"plugin": "neyman_pearson", "level": level, "l2": l2}


def on_unit_rows(files: dict[str, str]) -> Manifest:
    """The settings of np-mnist, for generated files whose positive label is 1."""
    data = files | {"positive": LABEL_ONE, "scale": ["unit_rows"]}
    return {"data": data, "problem": neyman_pearson()}


def images(setup: Setup, suffix: str = "", l2: float = 1e-4) -> Case:
    """np-mnist, or the same settings on Fashion-MNIST."""
    name, folder = "np-fashion-mnist", FASHION_MNIST
    if setup.data and all(setup.real_file(f"mnist/{file}") for file in IMAGE_FILES.values()):
        name, folder = "np-mnist", setup.data / "mnist"
    elif not folder.is_dir():
        raise MeasurementError(f"there is no {folder}; install dataset-fashion-mnist, or give DATA")
    manifest = on_unit_rows({key: str(folder / file) for key, file in IMAGE_FILES.items()})
    manifest["data"]["positive"] = {"column": "label", "in": [1, 3, 5, 7, 9]}
    return Case(name + suffix, manifest | {"problem": neyman_pearson(l2=l2)})


def qcnp(setup: Setup) -> Case:
    given = setup.real_file("qcnp.json")
    problem = {"plugin": "qcnp", "instance": str(given or generated.qcnp_instance(setup))}
    return Case("qcnp" if given else "qcnp, generated", {"problem": problem})


def fairness(level: float, l2: float, column: str, minority: int | str) -> Manifest:
    selector = {"column": column, "in": [minority]}
    return {"plugin": "fairness", "level": level, "l2": l2, "minority": selector}


def students(subject: str, level: float) -> Manifest:
    data = {
        "file": f"student-{subject}.csv",
        "positive": {"column": "G3", "at_least": 10},
        "scale": STANDARD_UNIT_ROWS,
        "intercept": True,
    }
    return {"data": data, "problem": fairness(level, 1e-3, "sex", "F")}


CINA = {"file": "cina.libsvm.gz", "positive": LABEL_ONE, "scale": STANDARD_UNIT_ROWS}
SPAMBASE = {
    "file": "spambase.data",
    "header": False,
    "positive": {"column": "58", "in": [1]},
    "scale": ["standardize"],
    "intercept": True,
}
WITHOUT_STAND_IN: dict[str, Manifest] = {
    "np-cina": {"data": CINA, "problem": neyman_pearson(0.3)},
    "np-cina-ball": {
        "data": CINA,
        "problem": neyman_pearson(0.3, l2=0),
        "projector": {"plugin": "ball", "radius": 10},
    },
    "np-spambase": {"data": SPAMBASE, "problem": neyman_pearson(0.05, l2=1e-3)},
    "fair-a9a": {
        "data": {"file": "a9a", "positive": LABEL_ONE, "scale": []},
        "problem": fairness(0.1, 1e-4, "71", 1),
    },
    "fair-student-por": students("por", 0.62),
    "fair-student-mat": students("mat", 0.55),
    "cvar-dowjones": {
        "data": {"file": "returns/dowjones.tsv", "scale": []},
        "problem": {"plugin": "cvar_portfolio", "confidence": 0.95, "limit": 0.012},
    },
}


def others(setup: Setup) -> tuple[list[Case], list[str]]:
    """Every case but np-mnist that can run, and the names and files of those that cannot."""
    found, skipped = [qcnp(setup), images(setup, "-weak", l2=1e-5)], []
    for name, manifest in WITHOUT_STAND_IN.items():
        data = manifest["data"]
        if file := setup.real_file(data["file"]):
            found.append(Case(name, manifest | {"data": data | {"file": str(file)}}))
        else:
            skipped.append(f"{name} (`{data['file']}`)")
    return found, skipped
