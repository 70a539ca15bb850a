"""The Python modules beyond the standard library, each needed only by some subcommands."""

import importlib.util

from cli import checkout
from cli.errors import CommandError

# For each module, its package in Debian and on PyPI.
PACKAGES = {"psycopg": ("python3-psycopg", "psycopg"), "numpy": ("python3-numpy", "numpy"),
            "PIL": ("python3-pil", "Pillow"), "yaml": ("python3-yaml", "PyYAML")}


def need(module: str, purpose: str) -> None:
    """Makes sure that a module can be imported, without spending the time to do so."""
    if importlib.util.find_spec(module) is None and checkout.IS_CHECKOUT:
        checkout.install_packages("python")
        importlib.invalidate_caches()
    if importlib.util.find_spec(module) is None:
        debian, pypi = PACKAGES[module]
        raise CommandError(f"{purpose} needs the Python module {module}",
                           f"Install Debian's {debian}, or run pip install {pypi} and name that "
                           "Python in PYTHON.")
