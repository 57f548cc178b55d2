import numpy as np
import pytest

from tardiq import Counts, InvalidInput, Tickets, estimate


@pytest.mark.parametrize(
    ("times", "counts", "cause"),
    [
        ([0, 1], [[1, 2], [3]], "all of one length"),
        ([0, 1, 2], [[1, 2]], "each of the 3 times"),
        ([0, 1], [[1, -2]], r"counts\[0\]\[1\] is negative"),
        ([0, 1], [[1.5, 2]], "not a whole number"),
        ([0, 1], [[np.inf, 2]], "infinite"),
        ([1, 1], [[1, 2]], "1 is repeated"),
        ([0, np.nan], [[1, 2]], "no gaps"),
    ],
)
def test_bad_counts_name_the_cause(times, counts, cause):
    with pytest.raises(InvalidInput, match=cause):
        Counts(times, counts)


def test_impossible_tickets_name_the_row():
    with pytest.raises(InvalidInput, match="Ticket 1 starts service before it arrives"):
        Tickets([0, 0], [1, 5], [2, 4])


def test_observations_are_frozen_copies():
    table = np.ones((2, 2))
    counts = Counts([0, 1], table)
    table[0, 0] = 9
    assert counts.counts[0, 0] == 1
    assert not counts.counts.flags.writeable


def test_an_estimate_takes_one_kind_of_observation():
    with pytest.raises(InvalidInput, match="times with counts"):
        estimate([0, 1], [[1, 2]], waits=[[1, 2]])
