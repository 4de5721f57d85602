"""Rebuilds the shipped cards: python -m recipes DATA_FOLDER [RECIPE ...]"""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

from pycryo.errors import PycryoError

if len(sys.argv) < 2:
    sys.exit(__doc__)
every = [
    each.name for each in pkgutil.iter_modules([str(Path(__file__).parent)]) if not each.name.startswith("_")
]
for name in sys.argv[2:] or every:
    print(f"Building {name}", flush=True)
    try:
        import_module(f"recipes.{name}").build(Path(sys.argv[1]))
    except PycryoError as error:
        sys.exit(f"{name}: {error}")
