#!/usr/bin/env python3
"""Writes object detections as CSV, with the readers of "mmidx load".  Run it with --help."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[1])
    from cli.boxes.csv_export import main
    sys.exit(main())
