"""Tells pictures from other files, and reads them."""

import errno
import os
import re
import stat

LARGEST_FILE = 512 * 2**20

# What is stored as the error of a file that neither is a picture nor is named as one.
OTHER_FILE = "not a picture"

PICTURE_SUFFIXES = (".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".webp", ".gif", ".heic", ".heif",
                    ".hif", ".avif", ".jxl", ".tif", ".tiff", ".bmp")

# Most raw files are TIFF with a preview first, which would pass for a small copy of the JPEG.
RAW_SUFFIXES = (".3fr", ".arw", ".cr2", ".cr3", ".dcr", ".dng", ".erf", ".iiq", ".k25", ".kdc",
                ".mef", ".mos", ".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".sr2", ".srf",
                ".srw")

SIGNATURE_BYTES = 32
SIGNATURE = re.compile(
    rb"\xff\xd8\xff|\x89PNG|GIF8[79]a|RIFF....WEBP|II[*+]\0|MM\0[*+]|BM....\0\0\0\0|\xff\x0a|"
    rb"\0\0\0\x0cJXL |....ftyp(hei[cmsx]|hev[cx]|m[is]f1|avi[fs])", re.DOTALL)

# macOS puts a file's attributes in "._NAME" on a disk that cannot hold them.
APPLE_DOUBLE = b"\0\5\x16\7"


def read_picture(path: str, any_file: bool = False) -> bytes | None:
    """The file's bytes, or None if it is of another kind."""
    # Opening must not wait, should a pipe have taken the file's place.
    with open(path, "rb", buffering=0,
              opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)) as file:
        status = os.fstat(file.fileno())
        if not stat.S_ISREG(status.st_mode):
            raise OSError(errno.EINVAL, "not a regular file", path)
        start = os.pread(file.fileno(), SIGNATURE_BYTES, 0)
        is_picture = SIGNATURE.match(start) or path.lower().endswith(PICTURE_SUFFIXES)
        if not any_file and (not is_picture or start.startswith(APPLE_DOUBLE)
                             or path.lower().endswith(RAW_SUFFIXES)):
            return None
        if status.st_size > LARGEST_FILE:
            raise OSError(errno.EFBIG, f"larger than {LARGEST_FILE >> 20} MB", path)
        return file.readall()
