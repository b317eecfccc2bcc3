"""`tpa policies`."""

import inspect
from typing import Any

from tpa_env.cli import output
from tpa_env.cli.options import Json

_NAME_WIDTH = 18


def policies(as_json: Json = False) -> None:
    """List the installed policies and their options."""
    from tpa_env.policies.registry import LIVE, registered

    listed = [_described(name, point.load()) for name, point in registered().items()]
    if as_json:
        output.show_json(listed)
        return
    for entry in listed:
        print(f"{entry['name']:<{_NAME_WIDTH}}{entry['about']}")
        if entry["options"]:
            options = ", ".join(f"{key}={value}" for key, value in entry["options"].items())
            print(f"{'':<{_NAME_WIDTH + 2}}{options}")
    print(
        '\nSet options as in "smwim(solver=milp)". A run folder, file.py:name or module:name is a policy too.'
    )
    print(f"For tpa live, there are {', '.join(registered(LIVE))}.")


def _described(name: str, target: Any) -> dict[str, Any]:
    from tpa_env.policies.registry import option_defaults

    about, _, _ = (inspect.getdoc(target) or "").partition("\n")
    defaults = option_defaults(target)
    options = {key: None if value is inspect.Parameter.empty else value for key, value in defaults.items()}
    return {"name": name, "about": about, "options": options}
