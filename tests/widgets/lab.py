"""A real JupyterLab on loopback, and Chromium to look at it. Neither reaches any other host."""

import json
import os
import re
import secrets
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import nbformat

from tests.widgets.looking import PATIENCE

PROJECT = Path(__file__).parents[2]
CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
SERVER = {
    "ServerApp": {
        "ip": "127.0.0.1",
        "port": 0,
        "allow_root": True,
        "terminals_enabled": False,
        "jpserver_extensions": {"jupyter_lsp": False},
    },
    "LabApp": {
        "open_browser": False,
        "news_url": None,
        "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "extension_manager": "readonly",
        "expose_app_in_browser": True,
    },
    "JupyterNotebookApp": {"expose_app_in_browser": True},
}
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "extensionmanager-extension/plugin": {"enabled": False},
    "notebook-extension/tracker": {"windowingMode": "none"},
}


def find_chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@dataclass
class Lab:
    address: str
    token: str
    folder: Path
    root: Path  # the folder that the server shows

    def open(self, page, *cells, name="test.ipynb", front_end="lab"):
        """Write a notebook, open it, and start to run its cells."""
        notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        self.run(page, notebook, name, front_end)

    def run(self, page, notebook, name, front_end="lab"):
        """Open a copy of a notebook in JupyterLab or in "notebook" 7, and choose Run All Cells."""
        nbformat.write(notebook, self.folder / name)
        path = (self.folder / name).relative_to(self.root).as_posix()
        # A workspace of its own, or JupyterLab would move a second window to another one.
        start = f"lab/workspaces/{secrets.token_hex(4)}/tree" if front_end == "lab" else "notebooks"
        page.goto(f"{self.address}{start}/{path}?token={self.token}")
        page.wait_for_function(
            """() => {
                const context = window.jupyterapp?.shell.currentWidget?.sessionContext;
                return context?.isReady && context.session?.kernel?.status === "idle";
            }"""
        )
        page.evaluate("jupyterapp.shell.collapseLeft()")
        page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")

    def stop(self, page):
        """Shut down the open notebook's kernel, and save, so that the page may be left."""
        page.evaluate(
            """async () => {
                const { context } = jupyterapp.shell.currentWidget;
                await context.sessionContext.shutdown();
                await context.save();
            }"""
        )


@contextmanager
def jupyter_lab(home):
    """Serve a copy of the notebooks and the manual as ``make lab`` does, with its own settings."""
    folders = {name: home / name for name in ("project", "config", "runtime", "data", "ipython")}
    for folder in folders.values():
        folder.mkdir()
    for name in ("notebooks", "docs"):
        shutil.copytree(PROJECT / name, folders["project"] / name)
    recipe = re.search(r"/jupyter lab (.*)", (PROJECT / "Makefile").read_text(encoding="utf-8"))
    token = secrets.token_hex(16)
    write_json(folders["config"] / "jupyter_server_config.json", SERVER)
    for name, settings in SETTINGS.items():
        file = f"lab/user-settings/@jupyterlab/{name}.jupyterlab-settings"
        write_json(folders["config"] / file, settings)
    environment = os.environ | {
        "JUPYTER_CONFIG_DIR": str(folders["config"]),
        "JUPYTER_RUNTIME_DIR": str(folders["runtime"]),
        "JUPYTER_DATA_DIR": str(folders["data"]),
        "IPYTHONDIR": str(folders["ipython"]),
        "JUPYTER_TOKEN": token,
    }
    environment.pop("MPLBACKEND", None)  # the inline backend is the one that shows figures twice
    log = home / "server.log"
    with log.open("wb") as stream:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *shlex.split(recipe[1])],
            cwd=folders["project"],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=stream,
        )
    try:
        about = wait_for_server(server, folders["runtime"], log)
        yield Lab(about["url"], token, folders["project"] / "notebooks", Path(about["root_dir"]))
    finally:
        server.terminate()  # it shuts its kernels down first
        try:
            server.wait(PATIENCE)
        finally:
            server.kill()


def write_json(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content))


def wait_for_server(server, runtime, log):
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        if "is running at" in log.read_text(errors="replace"):
            return json.loads(next(runtime.glob("jpserver-*.json")).read_text())
        time.sleep(0.1)
    raise RuntimeError(f"JupyterLab did not start:\n{log.read_text(errors='replace')}")


@contextmanager
def chromium_page(width=1280, height=1400, scale=1):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=find_chromium(), args=CHROMIUM_FLAGS, timeout=1000 * PATIENCE
        )
        page = browser.new_page(
            viewport={"width": width, "height": height}, device_scale_factor=scale
        )
        page.set_default_timeout(1000 * PATIENCE)
        try:
            yield page
        finally:
            browser.close()
