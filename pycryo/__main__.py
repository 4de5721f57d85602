"""`python -m pycryo`."""

import sys

from pycryo.cli import main

sys.exit(main())
