"""Build the manual and the reference of public names as one searchable site, with Sphinx."""

import shutil
from importlib import import_module
from pathlib import Path
from typing import get_origin

import typer
from sphinx.cmd.build import build_main

from scripts.manual import env_pages

ROOT = Path(__file__).parents[2]
# The site's source keeps the repository's layout, so that the same links work in both.
LINKED = ("LICENSE", "tpa_env/data/README.md", "tests/data/README.md")
PACKAGES = ("tpa_env", "tpa_env.extend", "tpa_env.wrappers", "baselines", "agents")
CONTENTS = {
    "Start": "tutorial-rl tutorial-wireless glossary",
    "Environments": f"environments {' '.join(f'envs/{name}' for name in env_pages.CURRENT)} live libraries",
    "The problem": "tasks model physics data export",
    "Methods": "policies agents training",
    "Results": "benchmarks leaderboard speed reproduction choices",
    "More": "older contributing",
}


def toctree(caption: str, pages: list[str]) -> str:
    options = [":hidden:"]
    if caption:
        options.append(f":caption: {caption}")
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```\n"])


def reference(package: str) -> str:
    module = import_module(package)
    lines = [package, "=" * len(package), "", module.__doc__ or "", "", f".. currentmodule:: {package}", ""]
    for name in module.__all__:
        value = getattr(module, name)
        if isinstance(value, type):
            fields = ", ".join(getattr(value, "_fields", ()))  # which Python documents only by their numbers
            lines.append(f".. autoclass:: {name}")
            if fields:
                lines.append(f"   :exclude-members: {fields}")
            lines.append("")
        elif callable(value) and not get_origin(value):  # the package's docstring has the other names
            lines += [f".. autofunction:: {name}", ""]
    return "\n".join(lines)


def main(out: Path = ROOT / "build" / "site") -> None:
    env_pages.write(env_pages.FOLDER, env_pages.CURRENT)
    source = ROOT / "build" / "site-source"
    shutil.rmtree(source, ignore_errors=True)
    shutil.copytree(ROOT / "docs", source / "docs")
    for name in LINKED:
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, source / name)

    older = [name for name in env_pages.ids() if name not in env_pages.CURRENT]
    env_pages.write(source / "docs" / "envs", older)
    with (source / "docs" / "older.md").open("a", encoding="utf-8") as page:
        page.write(toctree("", [f"envs/{name}" for name in older]))
    for package in PACKAGES:
        (source / f"api-{package}.rst").write_text(reference(package), encoding="utf-8")
    menus = [toctree(title, [f"docs/{name}" for name in names.split()]) for title, names in CONTENTS.items()]
    menus.append(toctree("Reference", [f"api-{package}" for package in PACKAGES]))
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    (source / "index.md").write_text(readme + "".join(menus), encoding="utf-8")

    arguments = [str(source), str(out), "--conf-dir", str(ROOT / "docs"), "--fail-on-warning", "--quiet"]
    if build_main(arguments) != 0:
        raise typer.Exit(1)
    print(f"Open {out / 'index.html'}")


if __name__ == "__main__":
    typer.run(main)
