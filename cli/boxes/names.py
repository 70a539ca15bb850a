"""The files that give each class number its label."""

import importlib
from pathlib import Path
from typing import Any

from cli.boxes.coco import read_categories
from cli.boxes.model import name
from cli.dependencies import need
from cli.errors import InputError
from cli.text_files import plain_suffix, read_lines

YAML_SUFFIXES = (".yaml", ".yml")
USUAL_FILES = ["classes.txt", "data.yaml", "data.yml", "dataset.yaml", "*.names", "_darknet.labels"]


def read_yaml(path: Path, encoding: str | None) -> dict[str, Any]:
    need("yaml", f"reading {path}")
    yaml = importlib.import_module("yaml")
    try:
        # This loader leaves every scalar as text, so that a class named "no" keeps its name.
        document = yaml.load("".join(read_lines(path, encoding)), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not YAML: {' '.join(str(error).split())}") from None
    return document if isinstance(document, dict) else {}


def read_names(path: Path, encoding: str | None = None) -> dict[str, str]:
    """Labels by class number: from a COCO file, a YOLO data.yaml, or one a line from 0."""
    if plain_suffix(path) == ".json":
        return read_categories(path, encoding)
    if plain_suffix(path) not in YAML_SUFFIXES:
        lines = [line.strip() for line in read_lines(path, encoding)]
        while lines and not lines[-1]:
            lines.pop()
        if "" in lines:
            raise InputError(f"{path}, line {lines.index('') + 1}: expected a class name")
        return {str(index): line for index, line in enumerate(lines)}

    names = read_yaml(path, encoding).get("names")
    if not isinstance(names, (list, dict)):
        raise InputError(f'{path}: expected a list or a mapping under "names"')
    return {str(key): name(label, f"{path}, names[{key}]")
            for key, label in (names.items() if isinstance(names, dict) else enumerate(names))}


def find_names_file(path: Path, levels_up: int = 0) -> Path | None:
    """Looks in the folder of the labels, then in those above it."""
    folder = path if path.is_dir() else path.parent
    for candidate in [folder, *folder.resolve().parents[:levels_up]]:
        for pattern in USUAL_FILES:
            if found := sorted(candidate.glob(pattern)):
                if len(found) > 1:
                    raise InputError(f"{candidate}: holds several {pattern} files; choose one "
                                     "with --names")
                return found[0]
    return None
