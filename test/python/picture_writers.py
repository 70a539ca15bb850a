"""Files that Pillow cannot write: some by hand, and some through the codecs' own programs."""

import shutil
import struct
import subprocess
import tempfile
import zlib
from pathlib import Path

import numpy as np
import pytest

# Primaries and white as x and y, and the gamma; None stands for sRGB's curve.
D65, D50 = (0.3127, 0.3290), (0.3457, 0.3585)
SPACES = {"sRGB": ([(0.64, 0.33), (0.30, 0.60), (0.15, 0.06)], D65, None),
          "Display P3": ([(0.68, 0.32), (0.265, 0.69), (0.15, 0.06)], D65, None),
          "Adobe RGB": ([(0.64, 0.33), (0.21, 0.71), (0.15, 0.06)], D65, 563 / 256),
          "ProPhoto": ([(0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001)], D50, 1.8)}
BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367],
                     [0.0389, -0.0685, 1.0296]])


def _xyz(x, y):
    return np.array([x, y, 1 - x - y]) / y


def _to_xyz(space):
    """From linear values to XYZ under D50, in which profiles meet."""
    primaries, white, _ = SPACES[space]
    matrix = np.array([_xyz(*primary) for primary in primaries]).T
    matrix *= np.linalg.solve(matrix, _xyz(*white))
    gains = np.diag(BRADFORD @ _xyz(*D50) / (BRADFORD @ _xyz(*white)))
    return np.linalg.inv(BRADFORD) @ gains @ BRADFORD @ matrix


def linear(values):
    return np.where(values <= 10, values / 255 / 12.92, ((values / 255 + 0.055) / 1.055) ** 2.4)


def in_space(rgb, space):
    """The values that show the colours of sRGB pixels in another space."""
    light = (linear(rgb) @ np.linalg.solve(_to_xyz(space), _to_xyz("sRGB")).T).clip(0, 1)
    gamma = SPACES[space][2]
    signal = light ** (1 / gamma) if gamma else np.where(
        light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return np.rint(255 * signal).astype(np.uint8)


def _fixed(values):
    return b"".join(struct.pack(">i", round(value * 65536)) for value in values)


def _profile(model, tags, kind=b"mntr", connection=b"XYZ ", padding=0):
    white = _fixed([0.9642, 1, 0.8249])
    tags = {b"wtpt": b"XYZ \0\0\0\0" + white, **tags}
    start, table, body = 132 + 12 * len(tags), b"", b""
    for name, data in tags.items():
        table += name + struct.pack(">II", start + len(body), len(data))
        body += data + bytes(-len(data) % 4)
    body += np.random.default_rng(1).bytes(padding)
    return struct.pack(">I4xI4s4s4s12x4s28x12s48xI", start + len(body), 0x04000000, kind, model,
                       connection, b"acsp", white, len(tags)) + table + body


def _curve(gamma):
    if gamma:
        return b"para" + bytes(8) + _fixed([gamma])
    return b"para\0\0\0\0\0\3\0\0" + _fixed([2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045])


def rgb_profile(space, padding=0):
    tags = {}
    for channel, column in zip([b"r", b"g", b"b"], _to_xyz(space).T):
        tags[channel + b"XYZ"] = b"XYZ \0\0\0\0" + _fixed(column)
        tags[channel + b"TRC"] = _curve(SPACES[space][2])
    return _profile(b"RGB ", tags, padding=padding)


def grey_profile(gamma):
    return _profile(b"GRAY", {b"kTRC": _curve(gamma)})


def cyan_is_black_profile():
    """Of a press whose first ink is black, and whose others are clear."""
    ramp = bytes(range(256))
    table = bytes([255, 128, 128] * 8 + [0, 128, 128] * 8)
    lut = b"mft1\0\0\0\0\4\3\2\0" + _fixed(np.eye(3).ravel()) + ramp * 4 + table + ramp * 3
    return _profile(b"CMYK", {b"A2B0": lut}, b"prtr", b"Lab ")


def png_chunk(name, data):
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def png_header(width, height, depth=8, color_type=2, interlaced=False):
    fields = struct.pack(">IIBBBBB", width, height, depth, color_type, 0, 0, interlaced)
    return b"\x89PNG\r\n\x1a\n" + png_chunk(b"IHDR", fields)


def png_body(rows):
    return png_chunk(b"IDAT", zlib.compress(rows)) + png_chunk(b"IEND", b"")


def deep_png(rgb):
    rows = b"".join(b"\0" + row.tobytes() for row in (rgb.astype(int) * 257).astype(">u2"))
    return png_header(rgb.shape[1], rgb.shape[0], 16) + png_body(rows)


def pack_bits(fields):
    """Pairs of a value and its width, from the lowest bit of each byte up."""
    number = size = 0
    for value, bits in fields:
        number |= value << size
        size += bits
    return number.to_bytes((size + 7) // 8, "little")


def gif(indexes, palette, literal_bits, clears=True):
    """The palette has 16 colours.  Unless it is cleared, a full table stays in use."""
    clear = 1 << literal_bits
    bits, table = literal_bits + 1, {}
    codes = [(clear, bits)]
    string, *rest = indexes.ravel().tolist()
    for index in rest:
        if (string, index) in table:
            string = table[string, index]
            continue
        codes.append((string, bits))
        if (code := clear + 2 + len(table)) < 4096:
            table[string, index] = code
            bits = max(bits, code.bit_length())
        elif clears:
            codes.append((clear, bits))
            bits, table = literal_bits + 1, {}
        string = index
    data = pack_bits([*codes, (string, bits), (clear + 1, bits)])
    blocks = [data[start:start + 255] for start in range(0, len(data), 255)]
    size = struct.pack("<HH", *indexes.shape[::-1])
    return b"".join([b"GIF89a", size, b"\x83\0\0", palette.tobytes(), b",\0\0\0\0", size,
                     bytes([0, literal_bits]), *(bytes([len(b)]) + b for b in blocks), b"\0;"])


def bmp(width, height, depth, rows, compression=0, header_size=40, table=b"", profile=b""):
    """The table holds colours or masks.  Rows are padded unless they are compressed."""
    pixels = b"".join(row + bytes(0 if compression in (1, 2) else -len(row) % 4) for row in rows)
    if header_size == 12:
        header = struct.pack("<I4H", 12, width, height, 1, depth) + table
    else:
        header = struct.pack("<IiiHHI20x", header_size, width, height, 1, depth, compression)
        header = ((header + table).ljust(header_size, b"\0") if compression in (3, 6)
                  else header.ljust(header_size, b"\0")[:header_size] + table)
    if profile:
        header = (header[:56] + b"DEBM" + header[60:112]
                  + struct.pack("<II", len(header + pixels), len(profile)) + header[120:])
    return struct.pack("<2sI4xI", b"BM", 0, 14 + len(header)) + header + pixels + profile


def tiff(samples, photometric, block=None, planes=False, order="<", **tags):
    """Uncompressed, in strips of three rows or in square tiles.  A tag is passed as t274=[6]."""
    height, width, count = samples.shape
    samples = samples.astype(samples.dtype.newbyteorder(order))
    layers = np.split(samples, count, axis=2) if planes else [samples]
    if block:
        padded = [np.pad(layer, [(0, -height % block), (0, -width % block), (0, 0)])
                  for layer in layers]
        blocks = [layer[y:y + block, x:x + block].tobytes() for layer in padded
                  for y in range(0, height, block) for x in range(0, width, block)]
    else:
        blocks = [layer[y:y + 3].tobytes() for layer in layers for y in range(0, height, 3)]
    sizes = [len(data) for data in blocks]
    offsets = list(8 + np.cumsum([0, *sizes[:-1]]))
    entries = {256: [width], 257: [height], 258: [8 * samples.itemsize] * count,
               262: [photometric], 277: [count], 284: [1 + planes],
               339: [3 if samples.dtype.kind == "f" else 1] * count,
               **({322: [block], 323: [block], 324: offsets, 325: sizes} if block
                  else {273: offsets, 278: [3], 279: sizes}),
               **{int(name[1:]): values for name, values in tags.items()}}
    body, directory = b"".join(blocks), struct.pack(f"{order}H", len(entries))
    for tag, values in sorted(entries.items()):
        data = struct.pack(f"{order}{len(values)}I", *values)
        if len(values) > 1:
            body, data = body + data, struct.pack(f"{order}I", 8 + len(body))
        directory += struct.pack(f"{order}HHI", tag, 4, len(values)) + data
    return ((b"II" if order == "<" else b"MM") + struct.pack(f"{order}HI", 42, 8 + len(body))
            + body + directory + bytes(4))


def _convert(file, suffix, command):
    """Runs a command, in which IN and OUT stand for a PNG or JPEG file and for the result."""
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}")
    with tempfile.TemporaryDirectory() as folder:
        paths = {"IN": Path(folder, "in.png" if file[1:4] == b"PNG" else "in.jpg"),
                 "OUT": Path(folder, f"out.{suffix}")}
        paths["IN"].write_bytes(file)
        subprocess.run([paths.get(word, word) for word in command], check=True, capture_output=True)
        return paths["OUT"].read_bytes()


def heic(file, *options):
    return _convert(file, "heic", ["heif-enc", "-q", "95", "-p", "preset=ultrafast", *options,
                                   "-o", "OUT", "IN"])


def avif(file, *options):
    return _convert(file, "avif", ["heif-enc", "-A", "-q", "95", "-p", "speed=8", *options,
                                   "-o", "OUT", "IN"])


def jxl(file, *options):
    return _convert(file, "jxl", ["cjxl", "IN", "OUT", "-e", "3", *options])
