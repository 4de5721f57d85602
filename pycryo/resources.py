"""Where the Verilog-A sources and the shipped circuits are, in a checkout or an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent

VA_DIR = _ROOT / "va"
CIRCUITS_DIR = _ROOT / "circuits"
