"""Make the README's pictures: python scenarios/pictures.py RESULTS docs/images

RESULTS is the folder of `congregate run --example microtransit`. The script needs the `test` extra,
and `chromium` on the path.
"""

import shutil
import sys
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image
from playwright.sync_api import sync_playwright

import congregate
from congregate.report import plot_local_vc, plot_shattered


def batches(picture):
    """The endpoints of all batches of the default hour, and a shattered group of one batch."""
    result = congregate.run()
    figure, (whole, group) = plt.subplots(1, 2, figsize=(9, 5.2), layout="constrained")
    plot_local_vc(result, ax=whole)
    plot_shattered(result, ax=group)
    figure.savefig(picture, dpi=130)


def top_of_report(results, picture):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1200, "height": 860}, offline=True)
        page.goto((results / "report.html").resolve().as_uri())
        page.wait_for_function("() => window.streetMap")
        box = page.locator("#map").bounding_box()
        top = {"x": 0, "y": 0, "width": 1200, "height": box["y"] + box["height"] + 8}
        page.screenshot(path=picture, clip=top, full_page=True)


results, folder = map(Path, sys.argv[1:])
batches(folder / "batches.png")
top_of_report(results, folder / "report.png")
for picture in folder / "batches.png", folder / "report.png":
    smaller = Image.open(picture).convert("RGB").quantize(256, kmeans=2)
    smaller.save(picture, optimize=True)
