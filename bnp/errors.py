"""The one exception that means "mend your input"."""


class InputError(ValueError):
    """A file, a value or an option is wrong. The message names the place and the cause."""
