"""Measures how well a column agrees with each line's price times its quantity."""

from dataclasses import dataclass

import numpy as np

from app.ingest.arrange import Floats

_LEAST_LINES = 3
_MOST_SHARE = 0.6
_ALL_SHARE = 0.98
_HALF_A_CENT = 0.005
# Where prices have few decimals, a wider margin would let any small number agree.
_WIDEST_RELATIVE_ERROR = 0.01
_DEEPEST_DISCOUNT = 0.5
_DISCOUNT_STEP = 0.01
# A cost may be a round share of the price too, but unlike a discount it is never waived.
_LEAST_UNDISCOUNTED_SHARE = 0.1


@dataclass(frozen=True, order=True)
class Agreement:
    """Shares of the lines, whatever their signs. The greater of two agreements is the better."""

    explained: float = 0
    """The lines that equal the product, or the product less a discount that is stated or round."""
    equal: float = 0
    near: float = 0
    """The lines that lie between the product and half of it."""

    @property
    def mostly_explained(self) -> bool:
        """Whether most lines equal the product, up to a discount."""
        return self.explained >= _MOST_SHARE

    @property
    def always_equal(self) -> bool:
        """Whether all but a few lines equal the product."""
        return self.equal >= _ALL_SHARE

    @property
    def mostly_near(self) -> bool:
        """Whether most lines lie between the product and half of it."""
        return self.near >= _MOST_SHARE


def agreement(totals: Floats, prices: Floats, quantities: Floats, discounts: list[Floats]) -> Agreement:
    """Compare `totals` with `prices` times `quantities`. Each array has one number for each line.

    Each of `discounts` may be a percentage, a fraction, or an amount off the line or off each unit.
    """
    with np.errstate(all="ignore"):
        products = np.abs(prices * quantities)
        # With a quantity of one, any other price would pass for the total.
        informative = np.isfinite(totals) & np.isfinite(products) & (products > 0) & (np.abs(quantities) != 1)
        if informative.sum() < _LEAST_LINES:
            return Agreement()
        totals = np.abs(totals[informative])
        products = products[informative]
        units = np.abs(quantities[informative])
        # Both the price and the total may have been rounded to the cent.
        margin = np.minimum(_HALF_A_CENT * (units + 1), _WIDEST_RELATIVE_ERROR * products)
        equal = np.abs(totals - products) <= margin
        near = (totals <= products + margin) & (totals >= (1 - _DEEPEST_DISCOUNT) * products - margin)
        explained = equal.copy()
        for discount in discounts:
            stated = np.abs(discount[informative])
            for taken_off in (products * stated / 100, products * stated, stated, units * stated):
                explained |= np.abs(totals - (products - taken_off)) <= margin
        if equal.mean() >= _LEAST_UNDISCOUNTED_SHARE:
            round_share = np.round(totals / products / _DISCOUNT_STEP) * _DISCOUNT_STEP
            explained |= near & (np.abs(totals - round_share * products) <= margin)
    return Agreement(float(explained.mean()), float(equal.mean()), float(near.mean()))
