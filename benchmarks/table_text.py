"""Formats the benchmarks' Markdown tables."""


def table_row(*cells: str) -> str:
    """Returns one line of a table."""
    return f"| {' | '.join(cells)} |"


def table_head(*titles: str) -> str:
    """Returns a table's first two lines: the titles and the rule under them."""
    return f"{table_row(*titles)}\n{table_row(*['---'] * len(titles))}"
