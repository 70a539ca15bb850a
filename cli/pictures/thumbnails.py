"""Small copies of picture files, as Pillow images."""

import io
import warnings
from typing import Any

import psycopg
from PIL import Image, ImageOps

from cli.database import Connection
from cli.pictures.files import read_picture
from cli.pictures.insert import FAULTS_OF_A_FILE

SIDE = 192

# A light grey behind transparent pixels shows white icons as well as black ones.
QUERY = f"SELECT * FROM image_thumbnail(%b, {SIDE}, srgb => true, background => %s)"
BACKGROUND = "#ddd"

warnings.filterwarnings("ignore", module="PIL")


def _from_jpeg(data: bytes) -> Any:
    """Pillow can decode a JPEG at an eighth of its size, which is several times as fast."""
    try:
        with Image.open(io.BytesIO(data), formats=["JPEG"]) as file:
            file.thumbnail((SIDE, SIDE))
            upright: Any = ImageOps.exif_transpose(file)
            return upright.convert("RGB")
    except Exception:  # Pillow's plugins raise errors of any kind.
        return None


def thumbnail(connection: Connection, path: str, background: str = BACKGROUND) -> Any:
    """None if the file is gone or has become unreadable."""
    try:
        data = read_picture(path, any_file=True) or b""
        if picture := _from_jpeg(data):
            return picture
        [(width, height, rgb)] = connection.execute(QUERY, [data, background], binary=True)
    except OSError:
        return None
    except psycopg.Error as error:
        if not (error.sqlstate or "").startswith(FAULTS_OF_A_FILE):
            raise
        return None
    return Image.frombytes("RGB", (width, height), rgb)
