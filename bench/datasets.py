"""Data sets that Debian packages."""

import gzip
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

FASHION_MNIST = Path("/usr/share/datasets/fashion-mnist")
FASHION_SIDE = 28
FASHION_LABELS = ["T-shirt", "trousers", "pullover", "dress", "coat",
                  "sandal", "shirt", "sneaker", "bag", "ankle boot"]

FashionSplit = Literal["train", "t10k"]


def _read_idx(name: str, header_bytes: int, value_count: int) -> NDArray[np.uint8]:
    with gzip.open(FASHION_MNIST / name) as file:
        return np.frombuffer(file.read(header_bytes + value_count), np.uint8, offset=header_bytes)


def fashion_pictures(split: FashionSplit, count: int) -> NDArray[np.uint8]:
    """The first pictures of the 60,000 in "train" or the 10,000 in "t10k", one a row."""
    pixels = FASHION_SIDE**2
    return _read_idx(f"{split}-images-idx3-ubyte.gz", 16, count * pixels).reshape(-1, pixels)


def fashion_labels(split: FashionSplit, count: int) -> list[str]:
    return [FASHION_LABELS[label] for label in _read_idx(f"{split}-labels-idx1-ubyte.gz", 8, count)]
