"""Finds the files below some folders, and notes the places that could not be looked into."""

import os
import stat
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cli.pictures.files import PICTURE_SUFFIXES
from cli.private_server import data_folder


class File(NamedTuple):
    path: str
    size: int
    modified: int  # in nanoseconds
    changed: int  # the inode's time, which shows an edit that kept the other two
    volume: str  # where its file system is mounted


def is_within(path: str, root: str) -> bool:
    return path == root or path.startswith(os.path.join(root, ""))


def _mount_point(path: str) -> str:
    while not os.path.ismount(path):
        path = os.path.dirname(path)
    return path


@dataclass
class Walk:
    files: dict[str, File] = field(default_factory=dict)
    obstacles: dict[str, str] = field(default_factory=dict)  # the cause for each path
    links: list[str] = field(default_factory=list)  # to folders, which are not followed

    def is_obscured(self, path: str) -> bool:
        """Whether the path may exist though it was not found."""
        while path not in self.obstacles and path != "/":
            path = os.path.dirname(path)
        return path in self.obstacles

    def _visit(self, path: str, is_link: bool, device: int, volume: str,
               folders: list[tuple[str, int, str]]) -> None:
        try:
            status = os.stat(path)
        except OSError as error:
            if is_link or not isinstance(error, FileNotFoundError):
                self.obstacles[path] = error.strerror or str(error)
            return
        if stat.S_ISREG(status.st_mode):
            self.files[path] = File(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns,
                                    volume)
        elif not stat.S_ISDIR(status.st_mode):
            if path.lower().endswith(PICTURE_SUFFIXES):
                self.obstacles[path] = "not a regular file"
        elif is_link:
            self.links.append(path)
        else:
            folders.append((path, status.st_dev, volume if status.st_dev == device else path))

    def search(self, roots: Sequence[str], report: Callable[[int], None]) -> None:
        """The roots are real paths."""
        own_folder = os.path.realpath(data_folder())
        folders: list[tuple[str, int, str]] = []
        for root in roots:
            try:
                self._visit(root, False, os.stat(root).st_dev, _mount_point(root), folders)
            except OSError as error:
                self.obstacles[root] = error.strerror or str(error)
        while folders:
            folder, device, volume = folders.pop()
            if folder == own_folder:
                continue
            try:
                with os.scandir(folder) as entries:
                    for entry in entries:
                        self._visit(entry.path, entry.is_symlink(), device, volume, folders)
            except OSError as error:
                self.obstacles[folder] = error.strerror or str(error)
            report(len(self.files))
        self.links = sorted(link for link in self.links
                            if not any(is_within(os.path.realpath(link), root) for root in roots))
