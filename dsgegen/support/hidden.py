"""Tells the names that dsgegen adds for its own use from those that the user wrote."""

from collections.abc import Iterable


def is_hidden(label: str) -> bool:
    """Whether dsgegen added a name for its own use. Only such a name has a space."""
    return " " in label


def shown(labels: Iterable[str]) -> tuple[str, ...]:
    """Returns the labels that results show, which are those that are not hidden."""
    return tuple(label for label in labels if not is_hidden(label))
