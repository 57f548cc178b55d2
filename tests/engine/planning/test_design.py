import itertools

import numpy as np
import pytest

from tardiq import Game, Unsupported, design
from tests.engine.reference import VARIANCES

GAME = Game(5, 1, 1 / 11)


def grid(spacing):
    return np.linspace(0, 20, round(20 / spacing) + 1)


@pytest.mark.parametrize("spacing", VARIANCES)
def test_variances_match_the_reference(spacing):
    assert design(GAME, grid(spacing)).asymptotic_variance == pytest.approx(
        VARIANCES[spacing], rel=0.01
    )


@pytest.mark.parametrize(
    ("spacing", "printed"), [(0.001, 0.0195), (0.5, 0.0224), (1, 0.0238), (5, 0.0582)]
)
def test_variances_match_the_paper(spacing, printed):
    variance = design(GAME, grid(spacing)).asymptotic_variance["pairs_without_opening"]
    assert variance == pytest.approx(printed, rel=0.01)


def test_days_needed_follow_the_variance():
    days = design(GAME, grid(0.5), margin=0.005).days_needed
    assert days == pytest.approx(
        {m: v * (1.96 / 0.005) ** 2 for m, v in VARIANCES[0.5].items()}, rel=0.01
    )


def test_the_best_instants_beat_every_other_choice():
    times = grid(2)[:8]
    best = design(GAME, times, best_instants=3)
    every = {
        choice: design(GAME, choice).asymptotic_variance["likelihood"] or np.inf
        for choice in itertools.combinations(times.tolist(), 3)
    }
    assert best.best_times == min(every, key=every.get)


def test_says_when_there_is_nothing_to_measure():
    crowd_only = design(Game(5, 1, 0.4), grid(1))
    assert set(crowd_only.asymptotic_variance.values()) == {None}
    assert "lower bound" in crowd_only.notes[0]
    with pytest.raises(Unsupported):
        design(Game(5, 1, 0.1, service_phases=2), grid(1))
