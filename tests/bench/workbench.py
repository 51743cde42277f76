"""What the command line gives every section."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO


@dataclass(frozen=True)
class Setup:
    pmqs: Path
    bare_loops: Path
    data: Path | None
    cache: Path
    threads: int

    def real_file(self, name: str) -> Path | None:
        return self.data / name if self.data and (self.data / name).is_file() else None

    def cached(self, name: str, write: Callable[[BinaryIO], object]) -> Path:
        """The file is written once, so `name` must tell all that its content depends on."""
        path = self.cache / name
        if not path.exists():
            partial = self.cache / f"{name}.partial"
            with partial.open("wb") as file:
                write(file)
            partial.rename(path)
        return path
