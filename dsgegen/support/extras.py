"""Checks that an optional dependency is installed, and can be loaded."""

from importlib import import_module
from importlib.util import find_spec

from dsgegen.support.errors import InputError

_EXTRAS = {
    "openpyxl": "excel",
    "xlrd": "excel",
    "pyarrow": "parquet",
    "distributed": "cluster",
    "typst": "pdf",
}


def require(module: str, purpose: str) -> None:
    """Raises `InputError`, which says what to do, if `module` is missing or fails to load.

    `purpose` names the feature that needs the module, and starts the message.
    """
    if find_spec(module) is None:
        extra = _EXTRAS[module]
        raise InputError(
            f'{purpose} needs the extra dsgegen[{extra}]. Run pip install ".[{extra}]" in your'
            f" clone of dsgegen, or pip install {module}."
        )
    try:
        import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module}, which is installed but cannot be loaded on this system:"
            f" {str(error).rstrip('. ')}. Try pip install --force-reinstall {module}."
        ) from None
