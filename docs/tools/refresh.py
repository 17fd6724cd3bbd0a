"""Writes the reference page, and brings the pages' output and the tutorial's figures up to date."""

import contextlib
import tempfile
from pathlib import Path

import reference
from examples import run_page

import rvaudit

DOCS = Path(__file__).resolve().parents[1]
#: Each of the tutorial's figures: the result that it comes from, and its kind.
FIGURES = {"tutorial-envelope.png": ("report", "ratio"), "tutorial-ecdf.png": ("report", "ecdf")}


def main():
    reference.PAGE.write_text(reference.page(), "utf-8")
    for page in (DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))):
        if "```console" in page.read_text("utf-8"):
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                page.write_text(run_page(page), "utf-8")
                for name, (result, kind) in FIGURES.items() if page.stem == "tutorial" else ():
                    figure = rvaudit.load(f"{result}/results.json").figures()[kind]
                    figure.savefig(DOCS / name, dpi=130)


if __name__ == "__main__":
    main()
