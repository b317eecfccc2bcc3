"""Frozen suites: named tracks whose networks, rules and scoring never change."""

from collections.abc import Sequence
from pathlib import Path

from tpa_env.errors import TpaError, choice
from tpa_env.evaluation.sweep import Sweep
from tpa_env.files.text import read_toml

_FOLDER = Path(__file__).parent / "suites"


def tracks(name: str, policies: Sequence[str] | None = None) -> dict[str, Sweep]:
    """The sweeps of `suite` or of `suite/track`, with the suite's own policies or the given ones."""
    suite, _, only = name.partition("/")
    content = read_toml(
        _FOLDER / f"{choice('suite', suite, [path.stem for path in _FOLDER.glob('*.toml')])}.toml"
    )
    sweeps = {}
    for track in [choice("track", only, content["tracks"])] if only else content["tracks"]:
        table = content["common"] | content["tracks"][track]
        fingerprint, more = table.pop("fingerprint"), table.pop("more_policies", [])
        sweeps[track] = Sweep.from_table(table | {"policies": policies or table["policies"] + more})
        if sweeps[track].fingerprint() != fingerprint:
            raise TpaError(
                f"the networks of {suite}/{track} differ here from the frozen ones; please report this"
            )
    return sweeps
