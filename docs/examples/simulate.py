"""Write the simulated past loans of the scorecard guide: python docs/examples/simulate.py."""

from pathlib import Path

import numpy as np
import pandas as pd

JOBS = {"Civil servant": -0.7, "Teacher": -0.5, "Clerk": 0.0, "Trader": 0.5, "Farmer": 0.7}
HOMES = {"Owns": -0.4, "Family": 0.1, "Rents": 0.3}
NEVER_LATE = -7


def simulate(count: int) -> pd.DataFrame:
    """Return past loans. The reminders leak the outcome, because they are sent after a loan is granted."""
    draw = np.random.RandomState(1)  # Unlike default_rng, it gives the same numbers in every NumPy release.
    days = np.sort(draw.randint(0, 3 * 365, count))
    age = draw.randint(21, 66, count)
    job, home = (pd.Series(draw.choice(list(levels), count)) for levels in (JOBS, HOMES))
    debt = draw.beta(3, 7, count).round(2)
    months = np.where(draw.rand(count) < 0.6, NEVER_LATE, draw.randint(1, 49, count))
    log_odds = -2.5 - 0.035 * (age - 40) + 4 * (debt - 0.3) + job.map(JOBS) + home.map(HOMES)
    log_odds += np.where(months == NEVER_LATE, -0.6, 1.6 - 0.04 * months)
    bad = draw.rand(count) < 1 / (1 + np.exp(-log_odds))
    columns = {
        "loan_id": [f"SIM-{number:04}" for number in range(1, count + 1)],
        "granted": np.datetime64("2022-01-01") + days,
        "age": age,
        "job": job,
        "home": home,
        "debt_to_income": debt,
        "months_since_late": months,
        "reminders_sent": draw.poisson(np.where(bad, 4, 0.5)),
        "status": np.where(bad, "Bad", "Good"),
    }
    return pd.DataFrame(columns)


if __name__ == "__main__":
    simulate(3000).to_csv(Path(__file__).with_name("past-loans.csv"), index=False, lineterminator="\n")
