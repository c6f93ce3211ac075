import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

from tests.reference import r_series
from worker.engine.forecast.arima.search import ArimaOptions, fit_arima
from worker.engine.forecast.model import History
from worker.engine.forecast.residual_checks import check_residuals


@pytest.mark.parametrize(("terms", "white"), [(0, False), (1, True)])
def test_the_checks_agree_with_statsmodels_and_tell_a_good_model_from_a_poor_one(terms, white):
    fit = fit_arima(History(r_series("WWWusage")[0]), ArimaOptions(terms, 1, terms, constant=False))
    checks = check_residuals(fit)
    errors = fit.residuals[1:]
    peer = acorr_ljungbox(errors, [10], model_df=2 * terms).iloc[0]
    assert (checks.count, checks.lags) == (99, 10)
    assert [checks.ljung_box_statistic, checks.ljung_box_p_value] == pytest.approx(peer.tolist())
    assert checks.outside_bound == (np.abs(acf(errors, nlags=10)[1:]) > 1.96 / np.sqrt(99)).sum()
    assert (checks.ljung_box_p_value > 0.05) == white


def test_a_perfect_fit_has_nothing_to_check():
    assert check_residuals(fit_arima(History(3 + 0.1 * np.arange(30)))) is None
