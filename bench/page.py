"""Tables in Markdown, and their places in the page that $BENCH_PAGE names."""

import os
import re
from pathlib import Path

PAGE = Path(os.environ["BENCH_PAGE"]) if "BENCH_PAGE" in os.environ else None


def show(header, rows):
    """Prints a table, and returns it."""
    first, *rest = (f"| {' | '.join(map(str, cells))} |\n" for cells in [header, *rows])
    table = "".join([first, "|---" * len(header), "|\n", *rest])
    print(table, flush=True)
    return table


def publish(name, header, rows):
    """Also puts it between the page's lines `<!-- NAME -->` and `<!-- end -->`."""
    table = show(header, rows)
    if PAGE:
        text = PAGE.read_text()
        found = re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        PAGE.write_text(text[: found.start(1)] + table + text[found.end(1) :])
