"""The planner: a network that picks every pilot and then every link, and how it learns."""
