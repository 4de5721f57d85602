"""The exceptions that pycryo raises on purpose."""


class PycryoError(Exception):
    """Base of every error that pycryo raises on purpose. The message names the cause."""


class InputError(PycryoError, ValueError):
    """A value, name or file from the user cannot be used."""


class SetupError(PycryoError):
    """ngspice, OpenVAF or the linker is missing or unsuitable."""


class SimulationError(PycryoError):
    """ngspice refused a deck or gave up on an analysis. The message carries its words."""
