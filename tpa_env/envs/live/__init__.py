"""`TPA-Live-v0`: UEs move, leave and arrive, and changing a pilot has a price."""
