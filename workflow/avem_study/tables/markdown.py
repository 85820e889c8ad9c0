"""A user's text in a Markdown file."""

import re


def as_markdown(text: str) -> str:
    """On one line, and with nothing that would be read as markup."""
    return re.sub(r"([\\|*`\[$~]|<(?=[A-Za-z/!?])|&(?=#?\w+;)|\b_|_\b)", r"\\\1", " ".join(text.split()))
