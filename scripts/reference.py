"""Write the reference of public names from their docstrings, with pdoc."""

from importlib import import_module
from pathlib import Path

import pdoc
import typer

from tpa_env.envs import single

PACKAGES = ("tpa_env", "tpa_env.extend", "tpa_env.wrappers", "baselines", "agents")


def main(out: Path = Path("build/reference")) -> None:
    for module in map(import_module, PACKAGES):  # they load names on first use, and pdoc does not ask
        vars(module).update({name: getattr(module, name) for name in module.__all__})
    vars(single)["__all__"] = [kind.__name__ for kind in (single.TpaEnv, *single.ENVS.values())]
    pdoc.render.configure(docformat="google", show_source=False)
    pdoc.pdoc(*PACKAGES, single.__name__, output_directory=out)
    print(f"Open {out / 'index.html'}")


if __name__ == "__main__":
    typer.run(main)
