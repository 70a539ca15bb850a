"""Tells a file's format from its name, and where that is not enough from its start."""

import re
from pathlib import Path

from cli.boxes.folders import files_below
from cli.errors import CommandError
from cli.text_files import open_text, plain_suffix

FORMATS = ["npy", "fvecs", "bvecs", "ivecs", "csv", "jsonl", "fps", "coco", "voc", "yolo"]
SUFFIXES = {".npy": "npy", ".npz": "npy", ".fvecs": "fvecs", ".bvecs": "bvecs", ".ivecs": "ivecs",
            ".csv": "csv", ".tsv": "csv", ".vec": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl",
            ".fps": "fps", ".xml": "voc"}
SNIFFED_CHARACTERS = 2**16

COCO = re.compile(r'\s*\{.*?"(images|annotations|categories|licenses)"\s*:\s*\[\s*[]{]|'
                  r'\s*\[\s*\{.*?"category_id"\s*:', re.DOTALL)
YOLO_LINE = re.compile(r"\s*\d+(\.0+)?(\s+[01](\.\d*)?(e-\d+)?|\s+\d(\.\d*)?e-\d+){4}(\s|$)")


def _start_of(path: Path, encoding: str | None) -> str:
    with open_text(path, encoding) as file:
        return file.read(SNIFFED_CHARACTERS)


def _format_of_folder(path: Path, encoding: str | None) -> str:
    # VOC comes first, since its data sets list their pictures in .txt files.
    if any("annotation" in _start_of(file, encoding) for file in files_below(path, ".xml")):
        return "voc"
    if any(files_below(path, ".txt")):
        return "yolo"
    raise CommandError(f"{path}: holds neither Pascal VOC's .xml files nor YOLO's .txt files",
                       "To index its pictures, use mmidx add.")


def detect_format(path: Path, encoding: str | None) -> str:
    if path.is_dir():
        return _format_of_folder(path, encoding)
    suffix = plain_suffix(path)
    if suffix in SUFFIXES:
        return SUFFIXES[suffix]
    if suffix in (".json", ".txt") and path.is_file():
        start = _start_of(path, encoding)
        if suffix == ".json":
            return "coco" if COCO.match(start) else "jsonl"
        if start.startswith("#FPS"):
            return "fps"
        return "yolo" if YOLO_LINE.match(start) else "csv"
    raise CommandError(f"{path}: its name does not tell its format",
                       f"Give --format, with one of {', '.join(FORMATS)}.")
