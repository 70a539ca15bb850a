"""The files of a data set that has one for each picture."""

import os
from collections.abc import Iterator
from pathlib import Path

from cli.terminal import one_line


def files_below(path: Path, suffix: str) -> Iterator[Path]:
    """The path itself if it is a file.  Hidden files and folders are left out."""
    def fail(error: OSError) -> None:
        raise error

    if not path.is_dir():
        yield path
        return
    for parent, folders, names in os.walk(path, onerror=fail):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if name.lower().endswith(suffix) and not name.startswith("."):
                yield Path(parent, name)


def picture_name(file: Path, path: Path) -> str:
    """The file's path within the data set, without its suffix."""
    return one_line(file.relative_to(path).with_suffix("") if file != path else file.stem)
