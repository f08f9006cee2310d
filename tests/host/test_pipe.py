"""Text and errors cross between Python and Tcl unchanged."""

import random

import pytest

from espalier.core.errors import HostError
from espalier.host.link import tcl_list

AWKWARD = ["", "a b", "x[0]", "$y", "{", "}", "a\\", "\\[", '"', "#", ";", "\n", "\\\n", "é 中", "[exit]", "{*}a"]


def test_names_stay_data(host):
    draw = random.Random(0)
    names = AWKWARD + ["".join(draw.choices(AWKWARD, k=3)) for _ in range(300)]
    assert host.call_list("list", *names) == names
    assert host.call_list("lrange", names, 0, "end") == names


def test_a_large_message(host):
    assert host.call("string", "reverse", "ab" * 500_000) == "ba" * 500_000


def test_an_error_is_raised_and_the_host_lives_on(host):
    with pytest.raises(HostError, match=r"^no \{luck$"):
        host.call("error", "no {luck")
    assert host.call("expr", "6 * 7") == "42"


def test_a_host_that_has_gone_is_reported(host):
    with pytest.raises(HostError, match="OpenROAD has stopped"):
        host.call("exit")


def test_messages_look_like_openroads(host, tmp_path):
    host.info(7, "one {} %s")
    host.warn(123, "two")
    assert "[INFO ESP-0007] one {} %s\n[WARNING ESP-0123] two\n" in (tmp_path / "openroad.log").read_text()


def test_long_lists_take_their_short_cuts_safely(host):
    draw = random.Random(2)
    for letters in ("ab[]\\/$", 'a{}\\"#;é', "a\\{} \n"):
        for _ in range(40):
            names = ["".join(draw.choices(letters, k=draw.randrange(4))) for _ in range(20)]
            assert host.call_list("lrange", [*names, 7], 0, "end") == [*names, "7"]
            nested = host.call_list("lmap", "inner", [names, [], names[:2]], "lrange $inner 0 end")
            assert [*map(tcl_list.split, nested)] == [names, [], names[:2]]
