"""All of the package's `@native` functions, as LLVM assembly."""

import importlib
import re
from functools import cache

from dsgegen.numerics.native import NativeFunction
from dsgegen.support.files import PACKAGE


@cache
def native_modules():
    """Returns each function's symbol and its module."""
    files = (file for file in PACKAGE.rglob("*.py") if b"\n@native(" in file.read_bytes())
    names = (".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts) for file in files)
    members = (each for name in names for each in vars(importlib.import_module(name)).values())
    modules = {each.assembly() for each in members if isinstance(each, NativeFunction)}
    return sorted((re.search(r"@(native_\w+)", module)[1], module) for module in modules)
