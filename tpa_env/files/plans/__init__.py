"""Plans in our own format, and in other people's tables and arrays."""
