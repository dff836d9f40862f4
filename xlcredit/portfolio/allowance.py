"""What the bank books, and how that compares with the loss that Basel expects."""

from dataclasses import dataclass

from xlcredit.capital import Regime


@dataclass(frozen=True)
class Allowance:
    ecl: float
    overlay: float
    """Management's adjustments to the ECL, together."""
    provision: float
    expected_loss: float
    """Basel's expected loss over one year."""
    regime: Regime

    @property
    def booked(self) -> float:
        """The allowance in the accounts."""
        adjusted = self.ecl + self.overlay
        return max(adjusted, self.provision) if self.regime.booked == "higher" else adjusted

    @property
    def reserve(self) -> float:
        """The regulatory provision above the ECL, where the regime sends that to a reserve."""
        return max(self.provision - self.ecl - self.overlay, 0.0) * (self.regime.booked == "ecl_and_reserve")

    @property
    def shortfall(self) -> float:
        """The expected loss that nothing covers. The IRB ratios deduct it from capital."""
        return max(self.expected_loss - self.booked - self.reserve, 0.0)
