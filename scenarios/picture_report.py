"""Picture the top of a run's report: python scenarios/picture_report.py RESULTS PICTURE.png

It needs the `test` extra, and `chromium` on the path.
"""

import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

folder, picture = sys.argv[1:]
chromium = shutil.which("chromium") or shutil.which("chromium-browser")
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=chromium)
    page = browser.new_page(viewport={"width": 1200, "height": 860}, offline=True)
    page.goto((Path(folder) / "report.html").resolve().as_uri())
    page.wait_for_function("() => window.streetMap")
    box = page.locator("#map").bounding_box()
    top = {"x": 0, "y": 0, "width": 1200, "height": box["y"] + box["height"] + 8}
    page.screenshot(path=picture, clip=top, full_page=True)
Image.open(picture).convert("RGB").quantize(256, kmeans=2).save(picture, optimize=True)  # smaller
