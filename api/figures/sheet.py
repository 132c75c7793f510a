"""Matplotlib's figure, made to show in a notebook and to bear any user's text."""

import io
import warnings
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure

# Matplotlib's own font lacks Chinese, Japanese and Korean. These have them, where installed.
_FALLBACKS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Source Han Sans SC", "WenQuanYi Zen Hei"),
    *("Droid Sans Fallback", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "PingFang SC"),
    *("Hiragino Sans", "Arial Unicode MS"),
)


@cache
def font_families() -> list[str]:
    """Return the fonts to try for each letter, in order."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["sans-serif", *(name for name in _FALLBACKS if name in installed)]


class Sheet(Figure):
    """A figure that pyplot does not know of, so that no window system is involved."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        # SVG keeps such a letter as text, and PNG draws a box. Neither is the user's to mend.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=90)
        return file.getvalue()
