import re
import subprocess
import sys

import pytest
from matplotlib.image import imread


@pytest.mark.slow
def test_the_script_draws_every_picture_of_the_page_and_overwrites_none(root, tmp_path):
    command = [sys.executable, root / "scripts" / "paper_figures.py", tmp_path]
    subprocess.run(command, check=True)
    shown = re.findall(
        r"\(\.\./img/(paper-.*?\.png)\)", (root / "docs" / "explanation" / "paper.md").read_text()
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(shown)
    for name in shown:
        assert imread(tmp_path / name).shape == imread(root / "docs" / "img" / name).shape
    again = subprocess.run(command, capture_output=True, text=True)
    assert again.returncode == 2
    assert "it exists" in again.stderr
