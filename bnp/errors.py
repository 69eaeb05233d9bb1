"""The one exception that means "mend your input"."""

LONGEST = 1000
"""Characters of a message. A longer one quotes something endless, and loses its middle."""


class InputError(ValueError):
    """A file, a value or an option is wrong. The message names the place and the cause."""

    def __str__(self) -> str:
        message, kept = super().__str__(), (LONGEST - 3) // 2
        return message if len(message) <= LONGEST else f"{message[:kept]}...{message[-kept:]}"
