"""Prints what building and testing need, with the Jazzy wheels in place of Kilted's."""

import re
import sys
import tomllib
from pathlib import Path

# Jazzy's wheels need these but do not declare them. Its ament_cmake_ros has no separate core.
_UNDECLARED = [
    "ros-jazzy-ament-cmake-gmock",
    "ros-jazzy-ament-cmake-gtest",
    "ros-jazzy-ament-cmake-pytest",
    "ros-jazzy-ament-cmake-ros",
    "ros-jazzy-python-cmake-module",
]

content = tomllib.loads(Path("pyproject.toml").read_text())
extras = [entry for entries in content["project"]["optional-dependencies"].values() for entry in entries]
for entry in [*content["build-system"]["requires"], *content["project"]["dependencies"], *extras, *_UNDECLARED]:
    if not entry.startswith(("emg-rehab", "ros-kilted-ament-cmake-ros-core")):
        sys.stdout.write(re.sub(r"ros-kilted-(.*)==.*", r"ros-jazzy-\1", entry) + "\n")
