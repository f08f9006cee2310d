"""`python -m espalier`, for where the `espalier` script is not on PATH."""

import sys

from espalier.cli.main import main

sys.exit(main())
