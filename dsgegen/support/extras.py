"""The optional dependencies."""

from importlib.util import find_spec

from dsgegen.support.errors import InputError

_EXTRAS = {"openpyxl": "excel", "pyarrow": "parquet", "distributed": "cluster", "typst": "pdf"}


def require(module: str, purpose: str) -> None:
    if find_spec(module) is None:
        extra = _EXTRAS[module]
        raise InputError(
            f'{purpose} needs the extra dsgegen[{extra}]. Run pip install ".[{extra}]" in your'
            f" clone of dsgegen, or pip install {module}."
        )
