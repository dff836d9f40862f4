"""A simulated book for scorecards, whose true log-odds are known."""

import numpy as np
import pandas as pd

JOBS = {"Clerk": 0, "Farmer": 0.7, "=1+1": -0.6, "O'Neil & Co?": 0.3, "École": -0.3, "007": 1.1}


def book(loans=3000, seed=3):
    """Return the predictors and the outcomes. Age has a valley, -7 means "never", and some incomes are blank."""
    random = np.random.RandomState(seed)
    income, age = random.lognormal(10, 0.6, loans).round(), random.randint(19, 75, loans)
    months = np.where(random.rand(loans) < 0.4, -7, random.randint(0, 48, loans))
    job, blank = random.choice(list(JOBS), loans), random.rand(loans) < 0.08
    log_odds = -2.2 + ((age - 45) / 20) ** 2 + np.where(blank, 0.9, -np.log(income / 22_000))
    log_odds += np.where(months < 0, -1, 1 - months / 30) + [JOBS[name] for name in job]
    columns = {"Total income": np.where(blank, np.nan, income), "age": age, "months since arrears": months}
    loans = pd.DataFrame(columns | {'"job"': job, "noise": random.rand(loans).round(3)})
    return loans, (random.logistic(size=len(loans)) < log_odds).astype(int)
