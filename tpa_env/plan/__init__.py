"""Plans, the rules that they obey, and the check that they do."""
