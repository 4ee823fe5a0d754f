"""The example plug-in, installed in a folder outside the repository."""

import os
import shutil
import tomllib
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "docs" / "examples" / "plug-in"


def install(folder):
    """Lays it out as pip would, and gives the PYTHONPATH under which Python finds it."""
    project = tomllib.loads((SOURCE / "pyproject.toml").read_text())["project"]
    shutil.copytree(SOURCE / project["name"], folder / project["name"])
    (info := folder / "{name}-{version}.dist-info".format(**project)).mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n".format(**project))
    points = (
        f"[{group}]\n{name} = {it}\n" for group, own in project["entry-points"].items() for name, it in own.items()
    )
    (info / "entry_points.txt").write_text("".join(points))
    return os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
