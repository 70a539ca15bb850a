"""Small files of very many pixels, written by hand since an encoder would take minutes."""

import struct
import zlib

import numpy as np
from picture_writers import bmp, pack_bits, png_body, png_header, tiff


def _one_color(red, green, blue, alpha):
    """Five prefix codes of one symbol each, under which a pixel takes no bits."""
    return [field for symbol in (green, red, blue, alpha, 0) for field in [(0b101, 3), (symbol, 8)]]


def lossless_webp(width, height, color=None):
    """Under 40 bytes: of one colour, or else with the slowest predictor and a colour cache."""
    predictor = [(1, 1), (0, 2), (7, 3), (0, 1), *_one_color(0, 13, 0, 0)]
    body = ([(0, 3), *_one_color(*color, 255)] if color
            else [*predictor, (0, 1), (1, 1), (11, 4), (0, 1), *_one_color(1, 2, 3, 0)])
    data = pack_bits([(0x2f, 8), (width - 1, 14), (height - 1, 14), (0, 4), *body])
    data += bytes(len(data) % 2)
    return struct.pack("<4sI8sI", b"RIFF", 12 + len(data), b"WEBPVP8L", len(data)) + data


def black_png(width, height):
    return png_header(width, height, 1, 0) + png_body(bytes((1 + (width + 7) // 8) * height))


def empty_bmp(width, height):
    """Compressed, with every pixel skipped."""
    return bmp(width, height, 8, [b"\0\1"], compression=1)


def black_tiff(width, height, rows=1):
    """Its strips, of so many rows, all share the same deflated bytes."""
    strip = zlib.compress(bytes((width + 7) // 8 * rows))
    count = -(-height // rows)
    file = tiff(np.zeros((1, len(strip), 1), np.uint8), 1, t256=[width], t257=[height], t258=[1],
                t259=[8], t273=[8] * count, t278=[rows], t279=[len(strip)] * count)
    return file[:8] + strip + file[8 + len(strip):]


def jxl_header(width, height):
    """The size, and the default for all else.  No frame follows."""
    return b"\xff\x0a" + pack_bits([(0, 1), (3, 2), (height - 1, 30), (0, 3), (3, 2),
                                    (width - 1, 30), (1, 1), (1, 1)]) + bytes(9)


def progressive_jpeg(width, height, scans):
    """Grey, with one scan of DC values and then the same scan of empty AC bands again and again."""
    def segment(marker, data):
        return struct.pack(">BBH", 0xff, marker, 2 + len(data)) + data

    blocks = -(-width // 8) * -(-height // 8)
    one_code = b"\1" + bytes(15)  # a single 0 bit
    return b"".join([
        b"\xff\xd8", segment(0xdb, b"\0" + b"\1" * 64),
        segment(0xc2, struct.pack(">BHH4B", 8, height, width, 1, 1, 0x11, 0)),
        segment(0xc4, b"\0" + one_code + b"\0"),
        segment(0xc4, b"\x10" + one_code + b"\xe0"),  # a run of 16,384 empty blocks
        segment(0xda, bytes([1, 1, 0, 0, 0, 0])), bytes(blocks // 8 + 1),
        (segment(0xda, bytes([1, 1, 0, 1, 63, 0x10])) + bytes(2 * (blocks // 16384 + 1)))
        * (scans - 1), b"\xff\xd9"])


def gif_screen(width, height):
    """A frame of one pixel on a screen that is otherwise transparent."""
    return (struct.pack("<6sHHB2x6x", b"GIF89a", width, height, 0x80)
            + struct.pack("<c4xHHx", b",", 1, 1) + b"\2\2\x44\1\0;")
