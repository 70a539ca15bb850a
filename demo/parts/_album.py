"""The pictures of the photo search, which the code of "mmidx add" indexes."""

import os
from dataclasses import dataclass
from pathlib import Path

from cli.database import Server
from cli.pictures.add import add
from cli.pictures.files import OTHER_FILE
from cli.pictures.store import real_path
from cli.terminal import one_line
from demo.stage import DemoError, Stage

STAMPS = Path("/usr/share/tuxpaint/stamps")
STAMP_FOLDERS = ["animals", "food", "household", "plants", "space", "sports", "town", "vehicles"]
STAMP_CREDIT = "Tux Paint's stamps (Bill Kendrick and contributors, GPL 2 or later)"


@dataclass
class Album:
    server: Server
    source: str
    paths: dict[int, Path]  # by id, in the order of their names
    unread: list[tuple[str, str]]


def load(stage: Stage) -> Album:
    """The files under PHOTOS, or else the stamps."""
    if own := os.environ.get("PHOTOS"):
        folder = Path(os.path.realpath(os.path.expanduser(own)))
        if not folder.is_dir():
            raise DemoError(f"PHOTOS must name a folder, and {folder} is not one")
        roots = [folder]
    elif STAMPS.is_dir():
        folder, roots = STAMPS, [STAMPS / name for name in STAMP_FOLDERS]
    else:
        raise DemoError("install tuxpaint-stamps-default, or name a folder with PHOTOS=dir")

    server = Server(stage.db.connection.info.dsn)
    outcome = add(server, [str(root) for root in roots])
    # Most files among the stamps are their sounds and captions.
    unread = outcome.unreadable | dict.fromkeys(outcome.other_files if own else [], OTHER_FILE) \
        | dict.fromkeys(outcome.links, "a link to a folder")
    rows = stage.db.execute("SELECT id, path FROM mmidx_pictures WHERE error IS NULL ORDER BY path")
    return Album(server, str(folder) if own else STAMP_CREDIT,
                 {number: Path(real_path(path)) for number, path in rows},
                 [(one_line(os.path.relpath(path, folder)), cause)
                  for path, cause in sorted(unread.items())])
