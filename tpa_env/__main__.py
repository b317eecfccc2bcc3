"""`python -m tpa_env` is `tpa`."""

from tpa_env.cli import main

main()
