"""Draw each picture of the gallery and the tutorial from the block of code above it.

python docs/make_gallery.py
"""

import os
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(r"```python\n(.*?)```\n(?:\n!\[[^\]]*\]\(([^)]*)\))?", re.DOTALL)

if __name__ == "__main__":
    plt.rcParams["figure.figsize"] = 6.4, 3.8
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for page in ("gallery.md", "tutorial.md"):
            names: dict[str, object] = {}
            for code, picture in BLOCK.findall((DOCS / page).read_text(encoding="utf-8")):
                exec(code, names)
                if picture:
                    plt.savefig(DOCS / picture, dpi=90, metadata={"Software": None})
                plt.close("all")
        os.chdir(DOCS)
