"""The one error that bad input raises, and how a user's text is shown in messages."""

import re

# Control characters but the line feed, the marks that reverse text, and a file name's undecoded bytes.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """Text for a terminal. Control characters, which it would obey, are spelt out, but for line feeds."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


class InputError(ValueError):
    """A file, setting or argument that cannot be used. The message names the cause.

    Example:
        >>> try:
        ...     ptemri.load_config("kerr", ["prior.spin=[0, 2]"])
        ... except ptemri.InputError as error:
        ...     print(str(error).split()[0])
        prior.spin
    """

    def __str__(self) -> str:
        return printable(super().__str__())
