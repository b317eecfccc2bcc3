"""Programs that use the packages, and are not installed with them. README.md is their index."""
