"""Checks of the mean waits against equal cost. They assume nothing about service or demand."""

import numpy as np
from scipy import special

from tardiq.arrays import Floats
from tardiq.estimation.evidence.readings import Means, Readings
from tardiq.estimation.fit import Fit
from tardiq.estimation.grading import DOUBTFUL_P, grade, skipped
from tardiq.estimation.moments.equation import Equation
from tardiq.estimation.results import Check
from tardiq.estimation.wording import Wording, rounded

_SHAPE_BLOCKS = 10
_FEWEST_DAYS = 3
_MOST_OUTSIDE = 0.15
# Few contrasts keep the test's size with few days.
_CONTRASTS = 3


def check_falling(readings: Readings, says: Wording, unit: float | None) -> Check:
    """In the paper's game the mean wait never rises once customers have begun to come.

    `unit` is the wait that one customer adds, where the message should count customers.
    """
    first = readings.rush[0] if readings.rush else 0.0
    readings = readings.where(readings.in_crowd | (readings.time >= first) | (readings.time == 0))
    if readings.wait.size == 0:
        return skipped("falling", "There are no readings from the time when customers arrive.")
    # The first instant stands alone: a rise from an empty desk may be over in moments.
    blocks = readings.blocks(_SHAPE_BLOCKS)
    if not readings.in_crowd.any() and readings.ahead is None:
        blocks = np.where(readings.slots == 0, 0, blocks + (readings.slots[blocks == 0].max() > 0))
    means = readings.means(blocks, readings.wait)
    times = readings.mean_by(blocks, readings.time)
    found = _clearest_rise(means, pooled=True)
    if found is None:
        return skipped("falling", "Too few days or instants to tell whether the queue rises.")
    p_value, low, high = found

    def size(block: int) -> str:
        value = means.mean[block]
        return f"about {rounded(value / unit)} people" if unit else says.duration(value)

    return grade(
        "falling",
        p_value,
        (means.mean[high] - means.mean[low]) / max(means.mean.max(), 1e-300),
        0.1,
        "The mean wait does not rise through the day.",
        f"The queue rises after opening: {'it goes' if unit else 'the mean wait goes'} from "
        f"{size(low)} around {says.moment(times[low])} to {size(high)} around "
        f"{says.moment(times[high])}. If customers only weighed waiting against being served "
        "late, it would fall from opening on.",
    )


def check_one_rush(readings: Readings) -> Check:
    """A few strays are tolerated, but not a second rush or a steady stream."""
    outside, everyone = readings.strays_seen
    share = outside / max(everyone, 1)
    return grade(
        "one_rush",
        special.bdtrc(outside - 1, everyone, _MOST_OUTSIDE) if outside else 1.0,
        share,
        _MOST_OUTSIDE,
        "Customers come in one rush.",
        f"About {share:.0%} of the arrivals seen fall outside the main rush. The model has one "
        "rush a day; if there are several, estimate one of them with window.",
    )


def check_hump(readings: Readings, says: Wording) -> Check:
    """Lateness shows only in a wait that falls while customers are still arriving."""
    readings = readings.on_support
    blocks = readings.blocks(_SHAPE_BLOCKS)
    means = readings.means(blocks, -readings.wait)
    found = _clearest_rise(means, pooled=False)
    if found is not None and found[0] < DOUBTFUL_P:
        peak = says.moment(readings.mean_by(blocks, readings.time)[means.mean.argmin()])
        return Check("hump", "passed", f"The mean wait falls after its peak near {peak}.", found[0])
    return Check(
        "hump",
        "doubtful",
        "The mean wait is not seen to fall while customers are still arriving, so nothing shows "
        "that they mind being late.",
        found[0] if found else None,
    )


def _clearest_rise(means: Means, pooled: bool) -> tuple[float, int, int] | None:
    """The Bonferroni p-value for any rise between blocks, and the largest significant one.

    With `pooled`, the first block is also held against the mean of the earlier half of the rest.
    """
    usable = np.flatnonzero(means.days >= _FEWEST_DAYS)
    if usable.size < 2:
        return None
    low, high = (usable[index] for index in np.triu_indices(usable.size, 1))
    contrasts = np.eye(means.mean.size)[high] - np.eye(means.mean.size)[low]
    if pooled:
        rest = usable[1 : usable.size // 2 + 1]
        contrast = np.bincount(rest, minlength=means.mean.size) / rest.size
        contrast[usable[0]] = -1
        contrasts = np.vstack([contrasts, contrast])
        low, high = np.append(low, usable[0]), np.append(high, rest[means.mean[rest].argmax()])
    rise = contrasts @ means.mean
    variance = ((contrasts @ (means.errors.T @ means.errors)) * contrasts).sum(axis=1)
    error = np.sqrt(variance.clip(0)) + 1e-9 * np.abs(means.mean).max() + 1e-300
    freedom = np.minimum(means.days[low], means.days[high]) - 1
    p_values = special.stdtr(freedom, -rise / error) * rise.size
    clear = p_values <= max(p_values.min(), DOUBTFUL_P / 10)
    best = int(np.where(clear, rise, -np.inf).argmax())
    return float(p_values.min()), int(low[best]), int(high[best])


def check_equal_cost(equation: Equation, says: Wording) -> list[Check]:
    """Is the fitted cost the same all through the rush, and the same for the crowd at opening?

    Score tests: the variance is taken about 0, not about the mean, which keeps them from
    rejecting too often when days are few and waits are skewed.
    """
    readings = equation.readings
    parameters = equation.columns.shape[1]
    blocks = readings.blocks(parameters + _CONTRASTS)
    crowd = int(readings.in_crowd.any())
    errors = readings.daily_sums(blocks, equation.residuals) / np.bincount(blocks)
    design = np.column_stack([readings.mean_by(blocks, column) for column in equation.columns.T])
    waits, times = (readings.mean_by(blocks, v) for v in (readings.wait, readings.time))
    scale = max(waits.max(), 1e-300)
    spare = len(design) - crowd - parameters
    to_fit = np.linalg.pinv(design[crowd:])

    line = skipped("line", "Too few instants in the rush to check its shape.")
    if spare > 0:
        contrasts = np.linalg.svd(design[crowd:])[0][:, parameters:]
        off = contrasts @ (contrasts.T @ errors[:, crowd:].sum(axis=0))
        worst = int(np.abs(off).argmax())
        shape = "a straight line" if equation.cost_model == "tardiness" else "the fitted curve"
        line = grade(
            "line",
            _score_test(errors[:, crowd:] @ contrasts),
            abs(off[worst]) / scale,
            0.04,
            f"The mean wait follows {shape} through the rush.",
            f"The mean wait does not follow {shape}: around {says.moment(times[crowd + worst])} it "
            f"is {abs(off[worst]) / scale:.0%} of its peak too {'long' if off[worst] > 0 else 'short'}, "
            "so some arrival times are plainly better than others. If a break or a change of staff "
            "splits the day, estimate one part of it with window.",
        )
    if not crowd or spare < 0:
        return [line]
    gap = errors[:, 0] - errors[:, 1:] @ (design[0] @ to_fit)
    expected = waits[0] - gap.sum()
    hint = " If customers can queue before opening, set early_birds." if gap.sum() < 0 else ""
    opening = grade(
        "opening",
        _score_test(gap[:, None]),
        gap.sum() / max(abs(expected), waits[0], 1e-300),
        0.12,
        "The crowd at opening waits as long as the rest of the day implies.",
        f"The crowd at opening is too {'small' if gap.sum() < 0 else 'large'} for the rest of the "
        f"day: its mean wait is {waits[0] / max(expected, 1e-3 * scale):.0%} of what later waits "
        f"imply.{hint}",
    )
    return [line, opening]


def _score_test(daily: Floats) -> float:
    total = daily.sum(axis=0)
    statistic = total @ np.linalg.pinv(daily.T @ daily, hermitian=True) @ total
    return float(special.chdtrc(daily.shape[1], max(statistic, 0.0)))


def check_ratios(fit: Fit) -> Check:
    """Costs are positive, and being early is cheaper than waiting, in any equilibrium."""
    limits = {
        "theta": (1.0, "being served late", "The wait falls faster than the clock runs"),
        "earliness": (1.0, "being served early", "Being early would cost more than waiting"),
        "order_penalty": (np.inf, "each customer ahead", ""),
        "pre_opening": (np.inf, "time spent before opening", ""),
    }
    faults = []
    for name, (top, cost, too_high) in limits.items():
        quantity = fit.quantity(name)
        if quantity is None or 0 <= quantity.value < top:
            continue
        beyond = max(-quantity.value, quantity.value - top) / max(quantity.std_error or 0, 1e-300)
        fault = f"The cost of {cost} comes out negative" if quantity.value < 0 else too_high
        message = f"{fault}, which can't be so in an equilibrium."
        faults.append((float(special.stdtr(len(fit.influences) - 1, -beyond)), message))
    if not faults:
        return Check("ratios", "passed", "The cost ratios are possible ones.")
    p_value, message = min(faults)
    return Check("ratios", "failed" if p_value < DOUBTFUL_P else "doubtful", message, p_value)
