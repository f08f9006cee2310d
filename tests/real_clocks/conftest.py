import re

import pytest

pytest.register_assert_rewrite(f"{__package__}.oracle")


@pytest.fixture
def opened(host, example, tmp_path):
    """A function that loads a `Chip` into `host`."""
    return lambda chip: chip.load(host, example, tmp_path)


@pytest.fixture
def logged(host, tmp_path):
    """A function that gives the text of the last message with some number."""

    def last(number):
        host.call("flush", "stdout")
        return re.findall(rf"ESP-{number:04}\] (.*)", (tmp_path / "openroad.log").read_text())[-1]

    return last
