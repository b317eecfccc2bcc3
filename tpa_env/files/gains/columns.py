"""The columns that `--columns` names."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from tpa_env.errors import TpaError
from tpa_env.files import names
from tpa_env.files.text import first_few

NO_NAMES = "--columns picks columns by their names, but {} has none"


def chosen(labels: Sequence[str], wanted: str | Sequence[str]) -> list[int]:
    """The columns that `wanted` names, in the file's order. Text has commas between names or patterns."""
    patterns = wanted
    if isinstance(wanted, str):
        patterns = [wanted] if _matching(labels, wanted) else [part for part in wanted.split(",") if part]
    columns: set[int] = set()
    for pattern in patterns or [str(wanted)]:
        matching = _matching(labels, pattern)
        if not matching:
            named = first_few([label for label in labels if label], 30)
            raise TpaError(f"--columns {pattern!r} matches no column; choose from: {named}")
        columns.update(matching)
    return sorted(columns)


def _matching(labels: Sequence[str], pattern: str) -> list[int]:
    """A name as it is spelt, or else a shell's pattern, in any case. `[dB]` may be part of a name."""
    pattern = names.normalised(pattern)
    spellings = {i: names.normalised(label) for i, label in enumerate(labels) if label}
    if pattern in spellings.values():
        return [i for i, label in spellings.items() if label == pattern]
    for shell_pattern in (pattern.replace("[", "[[]"), pattern):
        found = [i for i, label in spellings.items() if fnmatchcase(label.lower(), shell_pattern.lower())]
        if found:
            return found
    return []
