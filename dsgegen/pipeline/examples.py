"""Lists and copies the models that are bundled with dsgegen."""

from pathlib import Path

from dsgegen.language.syntax.source import read_source
from dsgegen.support.errors import InputError
from dsgegen.support.files import bundled, output_file, output_transaction


def bundled_models() -> dict[str, Path]:
    """Returns the file of each bundled model, by its name."""
    return {path.stem: path for path in sorted(bundled("models").glob("*.yaml"))}


def describe_examples() -> dict[str, str]:
    """Returns the description of each bundled model, by its name."""
    from dsgegen.formats.yaml.model_reader import read_model

    return {
        name: read_model(read_source(path)).description for name, path in bundled_models().items()
    }


def copy_examples(directory: Path) -> list[Path]:
    """Copies the bundled models and their data, unless that would overwrite an edited file."""
    folder = bundled("models")
    files = (*bundled_models().values(), *sorted(folder.glob("*/*.csv")))
    contents = {directory / path.relative_to(folder): path.read_bytes() for path in files}
    for path, content in contents.items():
        if path.is_file() and path.read_bytes() != content:
            raise InputError(f"{path} exists and differs, so nothing was copied. Move it first.")
    with output_transaction():
        for path, content in contents.items():
            with output_file(path) as scratch:
                scratch.write_bytes(content)
    return list(contents)
