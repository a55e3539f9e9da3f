"""Telling apart the drugs that share a name."""

import re
from collections import defaultdict

from drugscreen.errors import some


def qualified(names: list[str], marks: dict[str, list[str]], notes: list[str]) -> list[str]:
    """Where a name has several ids or conditions, these join it: `Docetaxel [1007]`."""
    own: dict[str, list[int]] = defaultdict(list)
    for i, name in enumerate(names):
        own[name].append(i)
    result, headings = list(names), set()
    for name, members in own.items():
        parts: list[tuple[str, ...]] = [()] * len(members)
        for heading, values in marks.items():
            finer = [(*p, values[i] or "unstated") for p, i in zip(parts, members, strict=True)]
            if len(set(finer)) > len(set(parts)):
                parts = finer
                headings.add(heading)
        for i, part in zip(members, parts, strict=True):
            result[i] = f"{name} [{', '.join(part)}]" if part else name
    if headings:
        notes.append(
            f"Kept as separate drugs, by {some(sorted(headings))}: "
            f"{some(sorted(set(result) - set(names)))}. `average_over` would pool them."
        )
    return result


def unqualified(name: str) -> str:
    return re.sub(r" \[[^][]*\]$", "", name)
