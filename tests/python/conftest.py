"""The command line, as `cargo test` has built it."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug" / "halocline"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    """The code blocks of a page that are in this language."""
    fenced = [block.partition("\n") for block in page.read_text().split("```")[1::2]]
    return [code for name, _, code in fenced if name == language]


@pytest.fixture
def halocline(tmp_path):
    def run(*words):
        done = subprocess.run(
            [PROGRAM, *words], cwd=tmp_path, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
