"""The user's names, as the host reads and shows them."""

from pmqs._native import host


def encodable(word: object) -> str:
    """UTF-8 cannot hold a lone surrogate."""
    return str(word).encode(errors="backslashreplace").decode()


def composed(word: str) -> str:
    """The form in which the host compares levels."""
    return host.composed(encodable(word))


def printable(text: str) -> str:
    """With escapes in place of the characters that a terminal would obey."""
    return host.printable(encodable(text))


def _printable_message(fault: ValueError) -> str:
    return printable(ValueError.__str__(fault))


# The package raises this error too, with names that the host has not seen.
host.InputError.__str__ = _printable_message  # type: ignore[method-assign, assignment]
