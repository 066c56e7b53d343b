"""Builds the playground, and runs the browser tests in `playground/tests` on it."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent


def test_the_playground_in_chromium(tool, tmp_path):
    node, chromium = tool("node"), tool("chromium")
    tool(str(ROOT / "playground/node_modules/.bin/esbuild"))  # `make playground` installs it
    build = [sys.executable, "-m", "playground.build", tmp_path, "--first", "while"]
    subprocess.run(build, cwd=ROOT, check=True)
    subprocess.run(
        [node, "--test-reporter=spec", ROOT / "playground/tests/page.test.js"],
        env=os.environ | {"PLAYGROUND": str(tmp_path), "CHROMIUM": chromium},
        check=True,
    )
