"""The paper's Algorithm 2, compiled, as the yardstick for speed.

It is given every fair advantage: vectorised loops, no allocation in a step, the mean queue only
while it is needed, no subnormal numbers, and an end to a pass as soon as the density is negative.
"""

import numba
import numpy as np
from scipy import stats


def solve_as_in_paper(customers, rate, theta, step=0.001):
    """Returns p_e, t_a and t_b."""
    states = int(stats.poisson.ppf(1 - 1e-6, customers)) + 1
    return _bisect(float(customers), float(rate), float(theta), step, states)


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _bisect(customers, rate, theta, step, states):
    low, high = 0.0, 1.0
    share = first = last = 0.0
    rows = np.zeros((2, states + 1))
    one, size = np.uint64(1), np.uint64(states)
    while high - low > 1e-6:
        share = (low + high) / 2
        crowd = customers * share
        log_term = -crowd
        for k in range(states):
            # The floor keeps the tails out of the slow subnormal range.
            rows[0, k] = max(np.exp(log_term), 1e-150)
            log_term += np.log(crowd / (k + 1))
        now, then = np.uint64(0), one
        mass, arrivals, slot, arriving = share, 0.0, 0, False
        while mass < 1 and arrivals >= 0:
            up, down = arrivals * step, rate * step
            rows[then, 0] = rows[now, 0] * (1 - up) + rows[now, 1] * down
            for k in range(one, size):
                rows[then, k] = (rows[now, k] * (1 - up - down) + rows[now, k - one] * up) + rows[
                    now, k + one
                ] * down
            now, then, slot = then, now, slot + 1
            if slot % 1024 == 0:
                for k in range(size):
                    rows[now, k] = max(rows[now, k], 1e-150)
            if not arriving:
                queue = 0.0
                for k in range(size):
                    queue += k * rows[now, k]
                arriving = queue / rate + theta * slot * step <= crowd / (2 * rate)
                first = slot * step
                if 1 - rows[now, 0] < theta:
                    break
            if arriving:
                arrivals = rate * (1 - rows[now, 0] - theta)
                mass += step * arrivals / customers
                last = slot * step
        low, high = (low, share) if mass >= 1 else (share, high)
    return share, first, last
