import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def browse(browser, tmp_path):
    """Opens a copy of a page, alone in its folder and offline. Any error, dialog or request is a fault."""
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 900})
    faults = []

    def browse(path):
        (tmp_path / "alone").mkdir(exist_ok=True)
        address = (tmp_path / "alone" / path.name).as_uri()
        shutil.copy(path, tmp_path / "alone")
        page = context.new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        return page

    yield browse
    context.close()
    assert faults == []


@pytest.fixture(scope="module")
def synthetic_manifest(tmp_path_factory):
    """Writes one square-law transistor's transfer curve, from a source of this name."""

    def write(source):
        folder = tmp_path_factory.mktemp("synthetic")
        volts = np.linspace(0, 3, 31)
        amperes = 1e-4 * (0.1 * np.logaddexp(0, (volts - 0.7) / 0.1)) ** 2
        rows = "".join(f"{gate:.6g},3,{current:.6g}\n" for gate, current in zip(volts, amperes, strict=True))
        (folder / "curve.csv").write_text(f"vg,vd,id\n{rows}")
        quoted = source.replace('"', '""')
        (folder / "manifest.csv").write_text(
            f'path,device,w_um,l_um,temperature_k,source\ncurve.csv,nmos,3,0.6,300,"{quoted}"\n'
        )
        return folder

    return write
