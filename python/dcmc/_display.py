"""HTML for notebooks. Every piece of text is escaped, and hidden from MathJax, which would typeset `$a$`."""

import html
from collections.abc import Sequence

# About a screen. The attributes have the rest.
MOST_ROWS = 40


def _cell(value: object, tag: str) -> str:
    is_number = isinstance(value, float | int)
    text = f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)
    return f'<{tag} style="text-align:{"right" if is_number else "left"}">{html.escape(text)}</{tag}>'


def table(rows: Sequence[Sequence[object]], headings: Sequence[str] = (), total: int | None = None) -> str:
    """`total` counts the rows, if only the first are given."""
    head = f"<thead><tr>{''.join(_cell(heading, 'th') for heading in headings)}</tr></thead>" if headings else ""
    body = "".join(f"<tr>{''.join(_cell(value, 'td') for value in row)}</tr>" for row in rows[:MOST_ROWS])
    more = (len(rows) if total is None else total) - MOST_ROWS
    return f"<table>{head}<tbody>{body}</tbody></table>" + (f"<p>and {more} more rows</p>" if more > 0 else "")


def heading_of(metric: str) -> str:
    return "1 - auc" if metric == "auc" else metric


def headline(strong: str, rest: str = "") -> str:
    return f"<p><b>{html.escape(strong)}</b>{html.escape(rest)}</p>"


def code(text: str) -> str:
    return f"<pre>{html.escape(text)}</pre>"


def folded(title: str, content: str) -> str:
    return f"<details><summary>{html.escape(title)}</summary>{content}</details>"


def view(*parts: str) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
