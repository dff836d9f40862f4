"""What the bank books, and how that compares with the loss that Basel expects."""

from dataclasses import dataclass

from xlcredit.capital import Regime


@dataclass(frozen=True)
class Allowance:
    ecl: float
    provision: float
    expected_loss: float
    """Basel's, over one year."""
    regime: Regime

    @property
    def booked(self) -> float:
        """The allowance in the accounts."""
        return max(self.ecl, self.provision) if self.regime.booked == "higher" else self.ecl

    @property
    def reserve(self) -> float:
        """The regulatory provision above the ECL, where the regime sends that to a reserve."""
        return max(self.provision - self.ecl, 0) * (self.regime.booked == "ecl_and_reserve")

    @property
    def shortfall(self) -> float:
        """The expected loss that nothing covers. The IRB ratios deduct it from capital."""
        return max(self.expected_loss - self.booked - self.reserve, 0)
