"""Make each environment's page of the manual from its docstring."""

import inspect
import re
import textwrap
from pathlib import Path

import gymnasium
from gymnasium.envs.registration import load_env_creator

import tpa_env  # noqa: F401 - it registers the ids

FOLDER = Path(__file__).parents[2] / "docs" / "envs"
CURRENT = ("TPA-User-v2", "TPA-Link-v2", "TPA-Pilot-v2", "TPA-Live-v0")
"""The ids whose pages are kept in the repository. The site has the older ones too."""
_HEADINGS = {"Args": "Options"}
_COLUMNS = {"Observation": "| Key | Content |", "Args": "| Option | Meaning |"}
_ITEM = re.compile(r"^(\w[\w, ]*): (.*(?:\n    .*)*)\n?", re.MULTILINE)


def ids() -> list[str]:
    return [name for name in gymnasium.registry if name.startswith("TPA-")]


def page(env_id: str) -> str:
    """The docstring as Markdown: a section becomes a heading, and its `name: text` items a table."""
    kind = load_env_creator(str(gymnasium.spec(env_id).entry_point))
    summary, *blocks = (inspect.getdoc(kind) or "").split("\n\n")
    about = summary.partition(": ")[2]
    parts = [f"<!-- scripts/manual/env_pages.py makes this page from the docstring. -->\n# {env_id}"]
    parts.append(about[0].upper() + about[1:])
    for block in blocks:
        if section := re.match(r"(\w+):\n", block):
            parts.append(f"## {_HEADINGS.get(section[1], section[1])}")
            block = textwrap.dedent(block[section.end() :])
            if section[1] in _COLUMNS:
                block = "\n".join([_COLUMNS[section[1]], "| --- | --- |", *map(_row, _ITEM.finditer(block))])
        parts.append(textwrap.dedent(block))
    return "\n\n".join(parts) + "\n"


def _row(item: re.Match[str]) -> str:
    names = re.sub(r"\b(?!and\b|the\b|like\b)\w+", r"`\g<0>`", item[1])
    return f"| {names} | {' '.join(item[2].split())} |"


def write(folder: Path, env_ids: tuple[str, ...] | list[str]) -> None:
    folder.mkdir(exist_ok=True)
    for env_id in env_ids:
        (folder / f"{env_id}.md").write_text(page(env_id), encoding="utf-8")


if __name__ == "__main__":
    write(FOLDER, CURRENT)
