"""A lesson's Markdown as HTML that runs nothing and fetches nothing."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.dollarmath import dollarmath_plugin

from priorpath.app.ui import Markup, markup


def tokens(text: str) -> list[Token]:
    return _markdown().parse(text)


def html(parsed: Sequence[Token]) -> Markup:
    """Render tokens. A formula stays TeX, in an element of class "tex", for the browser to set."""
    markdown = _markdown()
    return Markup(markdown.renderer.render(parsed, markdown.options, {}))


@cache
def _markdown() -> MarkdownIt:
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    # With these options "$5 or $10" is money, not a formula.
    markdown.use(
        dollarmath_plugin,
        allow_labels=False,
        allow_space=False,
        allow_digits=False,
        allow_blank_lines=False,
        double_inline=True,
    )
    for kind in ("math_inline", "math_inline_double", "math_block"):
        markdown.add_render_rule(kind, _formula)
    markdown.add_render_rule("link_open", _link)
    markdown.add_render_rule("image", _image)
    return markdown


def _formula(_: Any, parsed: Sequence[Token], index: int, *__: Any) -> str:
    token = parsed[index]
    classes = "tex" if token.type == "math_inline" else "tex display"
    return markup('<span class="{}">{}</span>', classes, token.content.strip())


def _link(_: Any, parsed: Sequence[Token], index: int, *__: Any) -> str:
    return _opening(parsed[index].attrs["href"])


def _image(_: Any, parsed: Sequence[Token], index: int, *__: Any) -> str:
    """Show an embedded image, and link to any other: the page asks no other host for anything."""
    address, description = str(parsed[index].attrs["src"]), parsed[index].content
    if address.startswith("data:image/"):
        return markup('<img src="{}" alt="{}">', address, description)
    return markup("{}{}</a>", _opening(address), description or address)


def _opening(address: Any) -> Markup:
    return markup('<a href="{}" target="_blank" rel="noopener noreferrer">', address)
