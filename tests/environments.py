"""Python environments without drugscreen, and a `conda` that makes them."""

import site
import venv

CONDA = """#!/bin/sh
case "$1 $2" in
  "--version "*) echo conda 25.1.0 ;;
  "info "*) echo '{{"platform": "linux-64", "conda_prefix": "{0}", "root_prefix": "{0}"}}' ;;
  "config "*) echo '{{"get": {{"channel_priority": "strict"}}}}' ;;
  "env create") while [ "$1" != --prefix ]; do shift; done; cp -a {0}/template "$2" ;;
esac
"""


def mock_conda(root):
    """Its environments have the dependencies, as envs/drugscreen.yaml's do, and no drugscreen."""
    borrowing_environment(root / "template")
    (root / "bin").mkdir()
    (root / "bin/conda").write_text(CONDA.format(root))
    (root / "bin/conda").chmod(0o755)
    (root / "bin/activate").write_text(f'export PATH="$1/bin:$PATH"; touch {root}/used')
    return root / "bin"


def borrowing_environment(folder):
    """It has this environment's libraries, but not its link to the checkout."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])
