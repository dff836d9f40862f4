"""Fit to the early periods of the US mortgage panel, and print the predicted and the realised losses of later years.

Run it with the path of the panel: python -m benchmarks.mortgage_study us_mortgage_panel.csv.zip
"""

import sys
from collections.abc import Iterator

import pandas as pd

from xlcredit.lifetime import fit_lgd, fit_migration

PREDICTORS = ["FICO_orig_time", "LTV_time", "interest_rate_time"]
SERIES = ["gdp_time", "uer_time"]
SPLITS = (28, 44)


def later_years(panel: pd.DataFrame, split: int) -> Iterator[dict[str, float]]:
    """Yield a row for each year after `split`. The models know nothing later, not even the end of a workout."""
    early = panel[panel["time"] <= split]
    grades, columns = ["0=Performing", "1=Default", "2=Repaid"], {"grade": "status_time"}
    model = fit_migration(early, PREDICTORS + SERIES, grades=grades, period="quarter", columns=columns).model
    lgd = fit_lgd(early[early["res_time"] <= split], PREDICTORS).model
    economy = panel.groupby("time")[SERIES].first()
    for start in range(split, int(panel["time"].max()) - 3, 4):
        loans = panel[(panel["time"] == start) & (panel["status_time"] == 0)].dropna(subset=PREDICTORS)
        loans = loans.assign(loan_age=3 * (start - loans["orig_time"]))
        path = {name: [economy.loc[start : start + 3, name].mean()] for name in SERIES}
        pds = model.default_curves(loans, 1, path)[:, -1]
        year = panel[panel["time"].between(start + 1, start + 4) & panel["id"].isin(loans["id"])]
        defaults = year[year["status_time"] == 1]
        yield {
            "start": start,
            "loans": len(loans),
            "predicted_rate": pds.mean(),
            "actual_rate": len(defaults) / len(loans),
            "predicted_loss": (pds * lgd.lgd(loans) * loans["balance_time"]).sum(),
            "realised_loss": (defaults["lgd_time"] * defaults["balance_time"]).sum(),
        }


def markdown(panel: pd.DataFrame) -> Iterator[str]:
    for split in SPLITS:
        for year in later_years(panel, split):
            rates = f"{year['predicted_rate']:.1%} | {year['actual_rate']:.1%}"
            losses = f"{year['predicted_loss'] / 1e6:.1f} | {year['realised_loss'] / 1e6:.1f}"
            yield f"| {split} | {year['start'] + 1} to {year['start'] + 4} | {year['loans']:,} | {rates} | {losses} |"


if __name__ == "__main__":
    print("\n".join(markdown(pd.read_csv(sys.argv[1]).drop_duplicates())))
