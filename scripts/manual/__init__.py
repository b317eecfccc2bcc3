"""What makes the manual's site, its generated pages and its animation."""
