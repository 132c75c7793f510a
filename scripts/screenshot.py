"""`python -m scripts.screenshot` records the README's drag, at the speed at which it is drawn.

Run nothing else meanwhile.
"""

import base64
import math
import time
from io import BytesIO
from typing import Any

import numpy as np
from PIL import Image

from scripts.driving import ROOT, Visitor, chromium, serving

FILE = ROOT / "docs" / "explore.gif"
MOST_BYTES = 2_000_000
DRAG_SECONDS, REST_SECONDS, HAND_SECONDS = 5.0, 2.0, 1 / 40
FRAME_MS = 60

Shots = list[tuple[float, str]]
"""The seconds at which each picture of the screen was taken, and its PNG in Base64."""


def record(visitor: Visitor) -> Shots:
    """Take the end of path A into the convex zone and back."""
    page, shots = visitor.page, []
    session = visitor.context.new_cdp_session(page)

    def keep(frame: dict[str, Any]) -> None:
        shots.append((frame["metadata"]["timestamp"], frame["data"]))
        session.send("Page.screencastFrameAck", {"sessionId": frame["sessionId"]})

    (x, y), (right, top) = visitor.handle("A3"), visitor.handle("A1")
    page.mouse.move(x, y)
    page.mouse.down()
    session.on("Page.screencastFrame", keep)
    session.send("Page.startScreencast", {"format": "png"})
    page.wait_for_timeout(500)
    start = time.perf_counter()
    while (elapsed := time.perf_counter() - start) < DRAG_SECONDS:
        angle = 2 * math.pi * elapsed / DRAG_SECONDS
        out = (1 - math.cos(angle)) / 2
        page.mouse.move(
            x + 0.85 * out * (right - x), y + out * (top - y) * (2 + math.sin(angle)) / 4
        )
        time.sleep(max(start + elapsed + HAND_SECONDS - time.perf_counter(), 0))
    page.mouse.move(x, y)
    page.mouse.up()
    visitor.see("A and B ended at the same minimum")
    page.wait_for_timeout(500)
    session.send("Page.stopScreencast")
    return sorted(shots)


def as_gif(shots: Shots) -> bytes:
    """Show at each tick the latest picture. With one palette, only what changes is stored."""
    times = np.array([seconds for seconds, _ in shots])
    ticks = np.arange(times[0], times[-1] + REST_SECONDS, FRAME_MS / 1000)
    shown, counts = np.unique(np.searchsorted(times, ticks, "right") - 1, return_counts=True)
    pictures = [Image.open(BytesIO(base64.b64decode(shots[i][1]))).convert("RGB") for i in shown]
    samples = np.vstack([np.asarray(pictures[i]) for i in (0, len(pictures) // 2)])
    palette = Image.fromarray(samples).quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=1)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    file, durations = BytesIO(), (FRAME_MS * counts).tolist()
    first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return file.getvalue()


def main() -> None:
    with serving() as server, chromium() as browser:
        visitor = Visitor(browser, (1280, 720)).open(server.url)
        visitor.press("Three routes")
        visitor.see("different minimum")
        visitor.page.wait_for_timeout(1500)
        shots = record(visitor)
    gif = as_gif(shots)
    if len(gif) > MOST_BYTES:
        raise SystemExit(f"The recording has {len(gif):,} bytes. Raise FRAME_MS, or drag for less.")
    FILE.write_bytes(gif)
    print(f"{FILE.name}: {len(gif):,} bytes, from {len(shots)} pictures of the screen")


if __name__ == "__main__":
    main()
