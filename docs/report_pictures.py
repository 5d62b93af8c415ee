"""Draw the tutorials' pictures from their own reports: python docs/report_pictures.py"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parent

with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
    os.chdir(folder)
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
    for name, file in (("shots", "shots.sgy"), ("radar", "line.rd3")):
        text = (DOCS / f"tutorial-{name}.md").read_text(encoding="utf-8")
        exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], {})
        subprocess.run(["imagewave", "analyze", file, name], check=True)
        page = browser.new_page(viewport={"width": 940, "height": 560})
        page.goto(Path(folder, name, "report.html").as_uri())
        if name == "radar":
            page.click("#curve-next")
        page.locator("#view").hover()
        page.evaluate("document.getElementById('rerun').hidden = true")
        page.locator("#workbench").screenshot(path="whole.png")
        picture = Image.open("whole.png").quantize(96, Image.Quantize.FASTOCTREE)
        picture.save(DOCS / f"workbench-{name}.png", optimize=True)
