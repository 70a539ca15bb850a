"""The failures that are reported by a message, without a traceback."""


class CommandError(Exception):
    """The command cannot go on, for a reason that the user can act on.

    Each argument is a line: the cause, then any advice.
    """

    def __str__(self) -> str:
        return "\n".join(map(str, self.args))


class InputError(CommandError):
    """A file is not what its format says, at the place that the message names."""


def describe(error: OSError) -> str:
    """The file and the cause, without Python's error number and quotes."""
    cause = error.strerror or str(error)
    return f"{error.filename}: {cause}" if error.filename else cause
