"""Link rules: from who sends which pilot, to which RRHs listen.

A new rule is a module with a `LinkRule`, and a line in this table.
"""

from tpa_env.association import coded, induced, offers, worth
from tpa_env.association.base import LinkRule

LINK_RULES: dict[str, type[LinkRule]] = {
    "strongest": offers.Strongest,
    "largest": offers.Largest,
    "relative": offers.Relative,
    "worth": worth.Worth,
    "induced": induced.Induced,
    "coded": coded.Coded,
}
