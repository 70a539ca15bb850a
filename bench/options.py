"""The options of make bench and make demo, which arrive in the environment."""

import os
import pkgutil
import sys
from collections.abc import Iterable
from importlib import import_module
from types import ModuleType


def require_private_server(target: str) -> None:
    """Keeps libpq from falling back on the machine's own cluster."""
    if "PGHOST" not in os.environ:
        sys.exit(f"There is no private server: use make {target}.")


def modules_of(package: ModuleType) -> dict[str, ModuleType]:
    """A package's modules by name, except helpers, whose names start with an underscore."""
    return {module.name: import_module(f"{package.__name__}.{module.name}")
            for module in pkgutil.iter_modules(package.__path__) if not module.name.startswith("_")}


def chosen(option: str, names: Iterable[str]) -> list[str]:
    """The names that the option lists, or all of them."""
    known = list(names)
    words = os.environ.get(option, "").replace(",", " ").split()
    for word in words:
        if word not in known:
            sys.exit(f'{option} "{word}" is none of: {", ".join(known)}')
    return list(dict.fromkeys(words)) or known


def is_on(option: str) -> bool:
    return os.environ.get(option, "") not in ("", "0")


def read_scale() -> float:
    try:
        scale = float(os.environ.get("SCALE") or 1)
    except ValueError:
        scale = 0
    if not 0 < scale <= 1:
        sys.exit("SCALE is a number above 0 and at most 1.")
    return scale
