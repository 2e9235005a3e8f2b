"""The README and every page of the manual, followed word for word."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```(sh|python|text)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
TOOLS = {
    "microbit|mps2|pico": [("arm-none-eabi-gcc", "gcc-arm-none-eabi"), ("qemu-system-arm",) * 2],
    "pi64": [("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu")],
}


def blocks(page):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [(kind, re.sub(f"(?m)^{indent}", "", code)) for indent, kind, code in found]


def run(kind, code, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash", "-euc", code] if kind == "sh" else [sys.executable, "-c", code]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{code}\n{done.stderr}"
    return done.stdout + done.stderr


def follow(page, folder):
    """Run a page's blocks. In the tutorial, `text` is what the block before prints, but for `…`."""
    said = ""
    for kind, code in blocks(page):
        if kind != "text":
            said = run(kind, code, folder)
            assert page.stem not in ("tutorial", "pico") or "warning: " not in said, said
        elif page.stem == "tutorial":
            for piece in re.split("[…\n]", code):
                assert " ".join(piece.split()) in " ".join(said.split())


@pytest.fixture(scope="module")
def readme_folder(tmp_path_factory):
    """Where the README's own-data commands have run."""
    folder = tmp_path_factory.mktemp("readme")
    follow(PAGES[0], folder)
    return folder


@pytest.mark.slow
def test_the_readme_leaves_what_it_promises(readme_folder):
    made = {path.name for path in readme_folder.iterdir()}
    assert {"patient.edf", "model.json", "report.html", "risk.png", "project"} <= made


@pytest.mark.parametrize("page", [p for p in PAGES[1:] if blocks(p)], ids=lambda page: page.stem)
@pytest.mark.slow
def test_a_page_works_as_written(page, readme_folder, tmp_path, require):
    for boards, tools in TOOLS.items():
        if any(re.search(boards, code) for _, code in blocks(page)):
            for tool in tools:
                require(*tool)
    for name in ("patient.edf", "patient_events.tsv", "model.json"):
        shutil.copy(readme_folder / name, tmp_path)
    follow(page, tmp_path)
    shutil.rmtree(tmp_path)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w\- ]", "", one.lower()).replace(" ", "-") for one in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.is_file()
        assert not anchor or anchor in anchors(target)


def test_the_index_lists_every_page():
    index = (ROOT / "docs" / "index.md").read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.name})" not in index] == ["index.md"]
