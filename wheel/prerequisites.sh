#!/bin/sh
# Name the first missing prerequisite in one line. Usage: prerequisites.sh PYTHON
python=$1
missing() { echo "$1" >&2; exit 1; }

[ "$(uname -sm)" = "Linux x86_64" ] ||
  missing "The ROS 2 wheels need Linux on x86-64: install ROS 2 Jazzy or Kilted and build with colcon (docs/install.md)."
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
  missing "Install Python 3.11 or later (apt install python3), or name one: make PYTHON=python3.12"
"$python" -c 'import ensurepip, venv' 2>/dev/null ||
  missing "Install Python's venv module: apt install python3-venv"
"$python" -c 'import os, sys, sysconfig; sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))' ||
  missing "Install the Python headers: apt install python3-dev"
command -v "${CXX:-c++}" >/dev/null ||
  missing "Install a C++ compiler: apt install g++"
