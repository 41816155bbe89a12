"""Print pip constraints that hold every dependency at the oldest version that ssjax allows."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = [project["optional-dependencies"][name] for name in ("arviz", "dask", "jaxopt")]
for requirement in (r for group in (project["dependencies"], *extras) for r in group):
    print(requirement.replace(">=", "=="))
