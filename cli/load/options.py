"""What can be checked about a load before any server is started."""

from argparse import Namespace

from cli.dependencies import need
from cli.errors import CommandError
from cli.load.detect import detect_format

ARRAYS = ["npy", "fvecs", "bvecs", "ivecs"]

# The formats to which each option applies.
APPLIES = {"distance": [*ARRAYS, "csv", "jsonl"], "vector": ["csv", "jsonl"], "header": ["csv"],
           "decimal_comma": ["csv"], "names": ["coco", "yolo"],
           "min_score": ["coco", "voc", "yolo"]}


def settle_format(options: Namespace) -> None:
    options.file.stat()
    options.format = options.format or detect_format(options.file, options.encoding)
    for option, formats in APPLIES.items():
        if getattr(options, option) is not None and options.format not in formats:
            raise CommandError(f"--{option.replace('_', '-')} does not apply to {options.file}, "
                               f"whose format is {options.format}")
    if options.format == "yolo" and not (options.file.is_dir() or options.file.is_file()):
        raise CommandError(f"{options.file}: YOLO's files are read twice, which a pipe cannot be")
    if options.format in ARRAYS:
        need("numpy", f"reading {options.file}")
