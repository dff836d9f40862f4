"""Capital, provisions, expected credit loss and portfolio loss."""

from xlcredit.capital.adequacy import CapitalRatio, capital_ratios
from xlcredit.capital.basel import ASSET_CLASSES, IrbCapital, irb_capital
from xlcredit.capital.convolution import LossDistribution, loss_distribution
from xlcredit.capital.ecl import ifrs9_ecl
from xlcredit.capital.economy import Scenario
from xlcredit.capital.one_factor import PortfolioLoss, TailRisk, portfolio_loss
from xlcredit.capital.provisions import classify, provision
from xlcredit.capital.regimes import LoanClass, Regime, parse_regime, regime_named
from xlcredit.capital.reserves import Reserves, capital_reserves
from xlcredit.capital.security import COLLATERAL
from xlcredit.capital.staging import ifrs9_stage
from xlcredit.capital.tail import expected_shortfall, value_at_risk

__all__ = [
    "ASSET_CLASSES",
    "COLLATERAL",
    "CapitalRatio",
    "IrbCapital",
    "LoanClass",
    "LossDistribution",
    "PortfolioLoss",
    "Regime",
    "Reserves",
    "Scenario",
    "TailRisk",
    "capital_ratios",
    "capital_reserves",
    "classify",
    "expected_shortfall",
    "ifrs9_ecl",
    "ifrs9_stage",
    "irb_capital",
    "loss_distribution",
    "parse_regime",
    "portfolio_loss",
    "provision",
    "regime_named",
    "value_at_risk",
]
