"""`m` on a cell multiplies all that the cell holds, however deep.

ngspice by itself lets the outer `m` replace an inner one, loses it on the way to a Verilog-A device, and
refuses some nestings.
"""

import re
from collections.abc import Iterable

from pycryo.netlists.statements import Block, Statement

_M = re.compile(r"""\s+m\s*=\s*(\{[^}]*\}|'[^']*'|\S+)""", re.IGNORECASE)
_TAKE_M = "bcdfgijlmnqrxz"


def pass_down(cells: Iterable[Block], top: Block) -> None:
    """Give `m` to each of the `cells` that is called with one. A cell that declares its own is left to it."""
    by_name = {cell.name: cell for cell in cells if cell.name}
    defaults = {name: cell.parameters().get("m") for name, cell in by_name.items()}
    plain = {name: cell for name, cell in by_name.items() if defaults[name] is None}
    pending = [each.device for each in top.statements() if each.keyword[0] == "x" and _M.search(each.text)]
    while pending:
        if cell := plain.pop(pending.pop() or "", None):
            pending += [each.device for each in cell.own() if each.keyword[0] == "x"]
            cell.items = [
                _multiplied(item, defaults.get(item.device or "") or "1")
                if isinstance(item, Statement)
                else item
                for item in cell.items
            ]


def _multiplied(statement: Statement, default: str) -> Statement:
    if statement.keyword == ".subckt":
        return statement.saying(f"{statement.text} m=1")
    if statement.keyword[0] not in _TAKE_M:
        return statement
    own = [default, *_M.findall(statement.text)][-1].strip("{}'")
    return statement.saying(f"{_M.sub('', statement.text)} m={{m*({own})}}")
