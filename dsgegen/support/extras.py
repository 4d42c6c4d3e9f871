"""Checks that an optional dependency is installed."""

from importlib.util import find_spec

from dsgegen.support.errors import InputError

_EXTRAS = {"openpyxl": "excel", "pyarrow": "parquet", "distributed": "cluster", "typst": "pdf"}


def require(module: str, purpose: str) -> None:
    """Raises `InputError`, with the command that installs `module`, if that module is missing.

    `purpose` names the feature that needs the module, and starts the message.
    """
    if find_spec(module) is None:
        extra = _EXTRAS[module]
        raise InputError(
            f'{purpose} needs the extra dsgegen[{extra}]. Run pip install ".[{extra}]" in your'
            f" clone of dsgegen, or pip install {module}."
        )
