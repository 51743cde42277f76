"""Compares the output that the manual shows with what a program prints."""

import re

NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?")


def words_of(line):
    return NUMBER.sub(" # ", line).split()


def is_near(shown, printed):
    """Another processor rounds otherwise, which moves a run's counts and residuals."""
    if "." not in shown or "e" in shown:
        return abs(float(shown) - float(printed)) <= max(abs(float(shown)) / 4, 1e-4)
    last_digit = 10.0 ** -len(shown.partition(".")[2])
    return abs(float(shown) - float(printed)) <= max(abs(float(shown)) / 100, last_digit, 0.005)


def matches(shown, printed):
    """A line that ends in "..." is the start of a longer one."""
    start = shown.removesuffix("...")
    words = words_of(printed)[: None if start == shown else len(words_of(start))]
    return words_of(start) == words and all(
        map(is_near, NUMBER.findall(start), NUMBER.findall(printed))
    )


def assert_shown(shown, printed):
    """Each line of `shown` must be printed, in that order. Others may come between them."""
    rest = iter(printed.splitlines())
    for line in shown.splitlines():
        if line.strip() not in ("", "..."):
            assert any(matches(line, each) for each in rest), f"{line}\nis not in:\n{printed}"
