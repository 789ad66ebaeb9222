"""Users' text: its order, and output in which it stays text."""

import re


def printable(value: object) -> str:
    """With control characters written out, so that a terminal does not obey them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value))


def is_formula(text: str) -> bool:
    """Whether a spreadsheet would take it for one."""
    return text.lstrip().startswith(("=", "+", "-", "@"))


def spreadsheet_text(value: object) -> str:
    """With a quote before anything that a spreadsheet would take for a formula."""
    text = printable(value)
    return f"'{text}" if is_formula(text) else text


def natural_key(name: str) -> str:
    """Sorts "2" before "10"."""
    return re.sub(r"\d+", lambda n: n[0].zfill(20), name)
