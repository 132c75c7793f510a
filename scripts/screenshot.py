"""`python -m scripts.screenshot` takes the README's picture from the running dashboard."""

from scripts.driving import ROOT, Visitor, chromium, serving


def main() -> None:
    with serving() as server, chromium() as browser:
        visitor = Visitor(browser).open(server.url)
        visitor.press("Three routes")
        visitor.see("different minimum")
        # A click on a waypoint dismisses the first visit's hint.
        visitor.page.locator('[data-waypoint="A3"]').first.click()
        visitor.page.mouse.move(700, 20)
        visitor.page.wait_for_timeout(2000)
        visitor.page.screenshot(path=ROOT / "docs" / "explore.png")


if __name__ == "__main__":
    main()
