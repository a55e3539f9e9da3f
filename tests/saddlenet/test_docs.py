import re

from helpers import ROOT


def test_the_librarys_examples_run():
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.DOTALL)
    namespace = {}
    exec("\n".join(examples), namespace)
    assert namespace["low"] < namespace["moments"].mean[2] < namespace["high"]
