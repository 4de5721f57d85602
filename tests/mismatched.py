"""sky130 with made-up mismatch coefficients, so that tests know exactly what went in."""

import re
from dataclasses import replace

import pycryo

ORIGIN = "synthetic mismatch coefficients"


def with_mismatch(**coefficients):
    process = pycryo.load_process("sky130")
    settings = " ".join(f"{name}={value}" for name, value in (coefficients or {"avto": 0}).items())

    def changed(transistor):
        text = re.sub(r"\b[as](vto|kp|gamma)(_cold)?=\S+", "", transistor.text)
        text = re.sub(rf"\b({'|'.join(coefficients) or 'avto'})=\S+", "", text)
        text = re.sub(r"(?m)^\+\s*\n", "", text)
        return replace(transistor, text=f"{text.rstrip()}\n+ {settings}\n", origin=ORIGIN)

    return replace(process, nmos=changed(process.nmos), pmos=changed(process.pmos))
