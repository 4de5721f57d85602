"""Find or fetch ngspice; compile and cache Verilog-A."""

from pycryo.toolchain.compiler import compile_model
from pycryo.toolchain.health import Finding, Health, doctor, setup, versions
from pycryo.toolchain.ngspice import ngspice_library, ngspice_program
from pycryo.toolchain.sources import model_digest, model_sources, shipped_models

__all__ = [
    "Finding",
    "Health",
    "compile_model",
    "doctor",
    "model_digest",
    "model_sources",
    "ngspice_library",
    "ngspice_program",
    "setup",
    "shipped_models",
    "versions",
]
