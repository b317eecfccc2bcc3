"""Draw the suite's stored rows as the manual's leaderboard, and as the README's headline figures.

It also notes in the suite's data which policy `best-published` stands for on each track.
"""

import json
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from tpa_env.evaluation.credit import BEST_PUBLISHED
from tpa_env.evaluation.results import Tables
from tpa_env.evaluation.suite import options_file, tracks
from tpa_env.evaluation.sweep import REFERENCE
from tpa_env.files import atomic
from tpa_env.report.leaderboard import Leaderboard

SUITE = "tpa-v3"
ROOT = Path(__file__).parents[1]
NOTES = "## How it was run"
FIGURE = "![Each method's score over that of the reference, on each track](figures/leaderboard.png)"
# The README's tracks, and its rows with what kind of method each is.
HEADLINES = "coverage", "weight", "paper", "paper-uplink", "book", "crowd"
ROWS = {
    "agent-rl (ours)": ("`agent-rl`", "learned"),
    "agent (ours)": ("`agent`", "designed"),
    "local-search (ours)": ("`local-search`", "search"),
    BEST_PUBLISHED: ("The best published method", "search"),
    "cell-free-greedy + our options": ("`cell-free-greedy`, given our objective", "search"),
    "least-error": ("`least-error`, published", "designed"),
}


def headlines(board: Leaderboard) -> str:
    """The README's table. On the rate tracks it compares the pilots alone."""
    assert board.pilots_alone is not None
    alone = set(board.pilots_alone.objectives)
    entries = {key: row for key, row in board.open.entries.items() if key[1] not in alone}
    entries |= board.pilots_alone.entries
    leaders: dict[Any, Any] = {
        (BEST_PUBLISHED, track): row
        for (_, track), row in entries.items()
        if row["policy"] == row["best_published"]
    }
    entries |= leaders
    lines = [["Method", "Kind", *(f"`{track}`" for track in HEADLINES)]]
    lines.append(["---", "---", *["---:"] * len(HEADLINES)])
    for method, words in ROWS.items():
        rows = (entries.get((method, track)) for track in HEADLINES)
        lines.append([*words, *(f"{row['ratio']:.3f}" if row else "-" for row in rows)])
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def stored_tracks() -> dict[str, Tables]:
    """Each track's results if no policy runs, which are its stored rows."""
    found = {}
    for track, sweep in tracks(SUITE, [REFERENCE]).items():
        settings = sweep.description
        found[track] = Tables(settings | {"sweep": settings["sweep"] | {"policies": []}}, [])
    return found


def write_page(board: Leaderboard) -> None:
    """The page's own notes, from their heading on, stay as they are."""
    page = ROOT / "docs" / "leaderboard.md"
    _, heading, notes = page.read_text(encoding="utf-8").partition(NOTES)
    with tempfile.TemporaryDirectory() as folder:
        tables = board.write(Path(folder)).read_text(encoding="utf-8")
        shutil.copy(Path(folder, "leaderboard.png"), page.parent / "figures")
    tables = tables.replace("\n## ", f"\n{FIGURE}\n\n## ", 1)
    page.write_text(f"{tables}\n{heading}{notes}", encoding="utf-8")


def write_readme(board: Leaderboard) -> None:
    readme = ROOT / "README.md"
    table = headlines(board)
    text = re.sub(r"\| Method \| Kind \|.*\n(\|.*\n)*", lambda _: table, readme.read_text(encoding="utf-8"))
    readme.write_text(text, encoding="utf-8")


def main() -> None:
    stored = stored_tracks()
    board = Leaderboard(stored, None, None)
    write_page(board)
    write_readme(board)
    path = options_file(SUITE)
    options = json.loads(path.read_text())
    for track, results in stored.items():
        options[track][BEST_PUBLISHED] = results.best_published()
    atomic.write(path, atomic.to_json(options, 1) + "\n")


if __name__ == "__main__":
    main()
