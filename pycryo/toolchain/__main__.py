"""For `make osdi`: python -m pycryo.toolchain SOURCE.va TARGET.osdi"""

import sys
from pathlib import Path

from pycryo.errors import PycryoError
from pycryo.files import write_file
from pycryo.toolchain import compile_model

if __name__ == "__main__":
    source, target = map(Path, sys.argv[1:])
    try:
        write_file(target, compile_model(source, generic=True).read_bytes())
    except PycryoError as error:
        sys.exit(str(error))
