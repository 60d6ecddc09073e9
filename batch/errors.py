"""Errors that reach the user as a message, without a traceback."""


class VarwatchError(Exception):
    """The work could not be done. The command exits with status 1."""


class InputError(VarwatchError, ValueError):
    """A file, flag or setting is wrong. The message names the place and the cause."""
