"""The files of `tpa export`, whose arrays docs/export.md lists."""
