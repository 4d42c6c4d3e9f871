"""The optional dependencies."""

from importlib.util import find_spec

from dsgegen.support.errors import InputError

_EXTRAS = {"openpyxl": "excel", "pyarrow": "parquet", "distributed": "cluster", "typst": "pdf"}


def require(module: str, purpose: str) -> None:
    if find_spec(module) is None:
        raise InputError(f"{purpose} needs an extra: pip install 'dsgegen[{_EXTRAS[module]}]'")
