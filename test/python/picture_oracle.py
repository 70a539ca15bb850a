"""The features of a picture by their definitions, with Pillow and NumPy."""

import io

import numpy as np
import psycopg
import pytest
from PIL import Image, ImageOps

CENTERS = 31.5 + 64 * np.array([[b >> 4, b >> 2 & 3, b & 3] for b in range(64)])
GAPS = np.linalg.norm(CENTERS[:, None] - CENTERS, axis=2)
SIMILARITY = 1 - GAPS / GAPS.max()
ORIENTATION_TAG = 0x0112

# What stores an upright picture so that it needs each orientation.
STORED = {1: lambda p: p, 2: np.fliplr, 3: lambda p: np.rot90(p, 2), 4: np.flipud,
          5: lambda p: p.swapaxes(0, 1), 6: np.rot90,
          7: lambda p: np.rot90(p, 2).swapaxes(0, 1), 8: lambda p: np.rot90(p, -1)}


def encode(picture, file_format, **options):
    if isinstance(picture, np.ndarray):
        picture = Image.fromarray(picture)
    file = io.BytesIO()
    picture.save(file, file_format, **options)
    return file.getvalue()


def turned_file(upright, orientation, file_format="PNG", **options):
    """A file that shows these pixels through an EXIF orientation."""
    exif = Image.Exif()
    exif[ORIENTATION_TAG] = orientation
    return encode(STORED[orientation](upright), file_format, exif=exif.tobytes(), **options)


def _rgba(picture, file):
    """Pillow clips 16-bit grey, and does not scale a transparent grey of under 8 bits."""
    if picture.format == "PNG" and file[25] == 0:
        depth, values = file[24], np.asarray(picture.convert("I"))
        hidden = picture.info.get("transparency", -1)
        if 1 < depth < 8:
            hidden *= 255 // (2**depth - 1)
        grey = values >> 8 if depth == 16 else values
        return np.dstack([grey, grey, grey, np.where(values == hidden, 0, 255)])
    return np.asarray(ImageOps.exif_transpose(picture).convert("RGBA"))


def decode(file):
    """Upright RGB pixels, over white."""
    rgba = _rgba(Image.open(io.BytesIO(file)), file)
    alpha = rgba[..., 3:].astype(np.uint16)
    if alpha.min() == 255:
        return rgba[..., :3].astype(np.uint8)
    return ((rgba[..., :3] * alpha + 255 * (255 - alpha) + 127) // 255).astype(np.uint8)


def _area_weights(pixels, cells):
    """The share of each cell that each pixel covers."""
    borders = np.arange(cells + 1) * pixels / cells
    covered = np.clip(borders[:, None] - np.arange(pixels), 0, 1)
    return np.diff(covered, axis=0) * cells / pixels


def histogram(rgb, level):
    """Shares by cell and bin."""
    side = 2 ** (level - 1)
    bins = (rgb[..., 0] >> 6) * 16 + (rgb[..., 1] >> 6) * 4 + (rgb[..., 2] >> 6)
    cells = []
    for down in _area_weights(rgb.shape[0], side):
        for across in _area_weights(rgb.shape[1], side):
            ys, xs = (slice(at[0], at[-1] + 1) for at in map(np.flatnonzero, [down, across]))
            weights = np.outer(down[ys], across[xs])
            cells.append(np.bincount(bins[ys, xs].ravel(), weights.ravel(), 64))
    return np.array(cells)


def distance(a, b):
    return np.sqrt(np.maximum(0, ((a - b) @ SIMILARITY * (a - b)).sum(axis=1))).mean()


def dct_margins(rgb, frequencies=8):
    """How far each of the lowest coefficients exceeds the median, in grey levels."""
    luma = sum(rgb[..., c] * (weight / 256) for c, weight in enumerate([77, 150, 29]))
    means = _area_weights(rgb.shape[0], 32) @ luma @ _area_weights(rgb.shape[1], 32).T
    waves = np.cos(np.outer(np.arange(frequencies), np.arange(32) + 0.5) * np.pi / 32) / 32
    coefficients = (waves @ means @ waves.T).ravel()
    return coefficients - np.median(coefficients)


def parse_histogram(text):
    cells = text[2:-2].split("},{")
    weights = np.zeros((len(cells), 64))
    for row, cell in zip(weights, cells):
        for entry in cell.split(","):
            number, weight = entry.split(":")
            row[int(number)] = int(weight)
    return weights / weights.sum(axis=1, keepdims=True)


def parse_color(text):
    return np.array(text.strip("()").split(","), dtype=float)


def scene(width, height, seed=1):
    """Smooth patches of colour, as RGB pixels."""
    patches = np.random.default_rng(seed).integers(0, 256, (5, 6, 3), dtype=np.uint8)
    return np.array(Image.fromarray(patches).resize((width, height), Image.Resampling.BICUBIC))


def refusal(conn, file):
    with pytest.raises(psycopg.Error) as caught:
        conn.execute("SELECT colorhist(%b)", [file])
    return caught.value.diag


def check_features(conn, file, rgb=None, color_error=1e-4, share_error=1 / 16000):
    """Insists that mmidx sees these pixels in the file; by default, those that Pillow sees."""
    rgb = decode(file) if rgb is None else rgb
    text, average, bits, width, height = conn.execute(
        "SELECT colorhist(f, 4)::text, image_average(f)::text, image_hash(f)::text, width, height "
        "FROM (SELECT %b AS f) file, image_verify(f)", [file]).fetchone()
    assert (height, width) == rgb.shape[:2]
    assert np.abs(parse_histogram(text) - histogram(rgb, 4)).max() <= share_error
    mean = [rgb[..., channel].mean() for channel in range(3)]
    assert np.abs(parse_color(average) - mean).max() <= color_error
    margins = dct_margins(rgb)
    clear = np.abs(margins) > 0.005 + color_error
    assert np.array_equal((np.array(list(bits)) == "1")[clear], (margins > 0)[clear])
