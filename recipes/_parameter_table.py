"""Writes docs/parameters.md from the compiled Verilog-A: python -m recipes._parameter_table"""

import re
from pathlib import Path

from pycryo.toolchain.osdi import describe

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "parameters.md"
_HEAD = """# Parameters of cryo_ekv

`make docs` writes this page from the Verilog-A; [model.md](model.md) has the equations. Every parameter but
`type` has the sign of an NMOS. A name in bold belongs to an instance, and the others to the card.
"""


def page() -> str:
    module = describe("cryo_ekv_thermal")
    defaults, parts = module.defaults(), [_HEAD]
    for name in _include_order():
        declared = re.findall(r"(?m)^parameter \w+ (\w+)", (ROOT / "va" / "include" / name).read_text())
        if declared:
            title = name.removesuffix(".vams").replace("_", " ").capitalize()
            parts.append(f"## {title}\n\n| Name | Default | Unit | Range | Meaning |\n|---|---|---|---|---|")
            for each in map(module.parameters.get, declared):
                label = f"**`{each.name}`**" if each.is_instance else f"`{each.name}`"
                parts.append(
                    _row(label, f"{defaults[each.name]:g}", each.units, each.limits, each.description)
                )
            parts.append("")
    parts.append("## Operating point\n\n| Name | Unit | Meaning |\n|---|---|---|")
    parts += [
        _row(f"`{each.name}`", each.units, each.description) for each in module.operating_point.values()
    ]
    return "\n".join(parts) + "\n"


def _include_order() -> list[str]:
    body = (ROOT / "va" / "include" / "transistor.vams").read_text()
    return [*re.findall(r'`include "(.+)"', body), "self_heating.vams"]


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
