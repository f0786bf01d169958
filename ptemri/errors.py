"""The one error that bad input raises."""


class InputError(ValueError):
    """A file, setting or argument that cannot be used. The message names the cause.

    Example:
        >>> try:
        ...     ptemri.load_config("kerr", ["prior.spin=[0, 2]"])
        ... except ptemri.InputError as error:
        ...     print(str(error).split()[0])
        prior.spin
    """
