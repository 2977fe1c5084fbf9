import os
import re
import subprocess
import sys
import tomllib
import zipfile

import yaml
from hatchling.builders.wheel import WheelBuilder

from coursework_lib.classroom.files import TREES, notebooks_in
from tests.notebooks import NOT_UTF8, ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PINS = dict(pin.split("==") for pin in PROJECT["tool"]["uv"]["constraint-dependencies"])
CONDA_NAMES = {"jupyter-client": "jupyter_client", "matplotlib": "matplotlib-base"}


def name_of(requirement):
    return re.match(r"[\w-]+", requirement)[0]


def test_every_direct_dependency_has_a_tested_version():
    lists = [
        PROJECT["project"]["dependencies"],
        *PROJECT["project"]["optional-dependencies"].values(),
        *PROJECT["dependency-groups"].values(),
    ]
    assert {name_of(requirement) for group in lists for requirement in group} == set(PINS)


def test_the_conda_environment_follows_pyproject():
    def for_conda(requirement):
        name = name_of(requirement)
        if name in ("numpy", "scipy"):
            return f"{name}={PINS[name]}"
        return requirement.replace(name, CONDA_NAMES.get(name, name))

    environment = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
    assert environment["dependencies"] == [
        "python" + PROJECT["project"]["requires-python"],
        *map(for_conda, PROJECT["project"]["dependencies"]),
        "pip",
        {"pip": ["--editable .", *PROJECT["dependency-groups"]["dev"]]},
    ]


def test_the_wheel_alone_gives_the_notebooks_and_the_data(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        assert any("jupyter_server_config.d" in name for name in archive.namelist())
    script = """
import pathlib
from coursework_lib import datasets
from coursework_lib.classroom import files, workspace
assert "site" in files.course_root().parts
workspace.refresh(pathlib.Path("mine"), files.course_root())
print(datasets.load("faithful").shape)
"""
    environment = os.environ | NOT_UTF8 | {"PYTHONPATH": str(tmp_path / "site")}
    command = [sys.executable, "-c", script]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment).strip() == b"(272, 2)"
    copies = [path.read_bytes() for path in notebooks_in(tmp_path / "mine")]
    assert copies == [path.read_bytes() for tree in TREES for path in notebooks_in(ROOT / tree)]
