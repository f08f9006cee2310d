import math
from decimal import Decimal

import numpy as np
import pytest

from espalier.core.errors import InputError
from espalier.core.inputs import as_amounts, as_count, as_number, as_numbers, per_pin


@pytest.mark.parametrize("value", [2, 2.0, np.float32(2), np.uint8(2), np.array(2), Decimal(2)])
def test_a_number_may_be_of_any_real_kind(value):
    assert as_number(value, "gap") == 2.0


@pytest.mark.parametrize("value", [-1, math.nan, math.inf, 10**400, True, "2", None, [2], 2j])
def test_a_bad_number_is_named(value):
    with pytest.raises(InputError, match=r"gap must be a number (of at least|from) 0"):
        as_number(value, "gap")


def test_the_ends_of_a_range_are_included_but_for_a_positive_zero():
    assert (as_number(math.inf, "gap", maximum=math.inf), as_count(3, "runs", maximum=3)) == (math.inf, 3)
    with pytest.raises(InputError, match="above 0"):
        as_number(0, "gap", positive=True)
    with pytest.raises(InputError, match="from 1 to 3, not 4"):
        as_count(4, "runs", maximum=3)


def test_infinity_passes_only_where_it_is_asked_for_and_nan_never():
    assert as_numbers([1, math.inf], "slacks", largest=math.inf).tolist() == [1, math.inf]
    with pytest.raises(InputError, match="found inf in row 1"):
        as_amounts([1, math.inf], "loads")
    with pytest.raises(InputError, match="found nan in row 0"):
        as_numbers([math.nan], "slacks", largest=math.inf)


def test_values_may_be_for_all_sinks_each_sink_or_each_pin():
    found = [per_pin(np.array(given, float), "loads", 3, root=1).tolist() for given in (2, [2, 3], [2, 1, 3])]
    assert found == [[2, 0, 2], [2, 0, 3], [2, 1, 3]]
    with pytest.raises(InputError, match="each of 2 sinks"):
        per_pin(np.ones((2, 2)), "loads", 3)
