"""Tables in Markdown, and their places in the page that $BENCH_PAGE names."""

import os
import re
from pathlib import Path

PAGE = Path(os.environ["BENCH_PAGE"]) if "BENCH_PAGE" in os.environ else None


def publish(name, header, rows):
    """Prints a table, and puts it between the page's lines `<!-- NAME -->` and `<!-- end -->`."""
    lines = [header, ["---"] * len(header), *rows]
    table = "".join(f"| {' | '.join(map(str, cells))} |\n" for cells in lines)
    print(table, flush=True)
    if PAGE:
        text = PAGE.read_text()
        found = re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        PAGE.write_text(text[: found.start(1)] + table + text[found.end(1) :])
