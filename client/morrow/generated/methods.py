"""A method for each kind of job.

Written by `scripts/openapi` from the API's schema. Do not edit it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Unpack, cast

from morrow.generated import options as api
from morrow.results import Clustering, Result
from morrow.types import EarlierJob, Frame, Horizon, Source, Time


class JobMethods(ABC):
    """The job methods of `Client`. An option that is None is left to the service."""

    @abstractmethod
    def run(
        self, kind: str, data: Frame | Source = None, *, keep: bool = False, **options: Any
    ) -> Result[Frame]:
        """Run a job, and give its whole result."""

    @abstractmethod
    def _table(self, kind: str, data: Any, options: Mapping[str, Any]) -> Any:
        """Run a job, and give its table."""

    def cluster(
        self,
        data: Frame | Source,
        *,
        k: int | None = None,
        covariates: Sequence[str] | None = None,
        known_ahead: Sequence[str] | None = None,
        holidays: str | None = None,
        events: Sequence[api.NamedEvent] | None = None,
        distance: Literal[
            "acf",
            "correlation",
            "cort",
            "dtw",
            "edit",
            "euclidean",
            "forecast_density",
            "last_value",
            "lcss",
            "maharaj",
            "manhattan",
            "msm",
            "periodogram",
            "piccolo",
            "precomputed",
            "reuse",
            "sax",
            "sbd",
            "spectral_divergence",
        ]
        | api.ForecastDensityDistance
        | api.LastValueDistance
        | api.EuclideanDistance
        | api.ManhattanDistance
        | api.CorrelationDistance
        | api.CortDistance
        | api.DtwDistance
        | api.LcssDistance
        | api.EditDistance
        | api.MsmDistance
        | api.SbdDistance
        | api.SaxDistance
        | api.AcfDistance
        | api.PeriodogramDistance
        | api.SpectralDivergenceDistance
        | api.PiccoloDistance
        | api.MaharajDistance
        | api.PrecomputedDistance
        | api.ReusedDistance
        | None = None,
        algorithm: Literal[
            "agglomerative", "divisive", "generalized_ward", "k_means", "k_medoids", "spectral"
        ]
        | api.AgglomerativeAlgorithm
        | api.DivisiveAlgorithm
        | api.KMedoidsAlgorithm
        | api.KMeansAlgorithm
        | api.SpectralAlgorithm
        | api.GeneralizedWardAlgorithm
        | None = None,
        constraint: Literal["contiguous", "spatial"]
        | api.SpatialConstraint
        | api.ContiguousConstraint
        | None = None,
        max_k: int | None = None,
        choose_k_by: Literal["silhouette", "dunn"] | None = None,
        normalize: Literal["none", "z", "range"] | None = None,
        stability: int | None = None,
        by_entity: bool | None = None,
        previous_job_id: EarlierJob | None = None,
        horizon: Horizon | None = None,
        keep: bool | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Clustering[Frame]:
        """Sorts series into groups, called clusters. By default it groups them by where they are heading.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            k: How many clusters to make. If left out, the number that fits best is chosen.
            covariates: The names of other variables that help to forecast each series, such as its price.
                They are matched to it by `entity`, and are not forecast themselves. One that has values
                through the horizon counts as known ahead. Of any other, only the past is used.
            known_ahead: Which of the `covariates` you know in advance, such as planned promotions. Of the
                others, only the past is used. A backtest needs this if the covariates end when the series
                do.
            holidays: The country or region whose public holidays affect the series, such as `DE` or `DE-
                BY`. It works for hourly to monthly data.
            events: Dates of your own that affect the series, such as sales or fairs, both past and future.
                They work for hourly to monthly data.
            distance: What makes two series alike. The default forecasts each series and compares the growth
                ahead. Others compare past values, shapes or cycles. By default it is `forecast_density`.
            algorithm: How the clusters are formed from the distances. The default builds a tree, which can
                be cut into any number of clusters. By default it is `agglomerative`.
            constraint: Ties the clusters to a map, so that their members lie near or next to each other.
            max_k: The largest number of clusters to try. The `scores` of a tree also go up to it. By
                default 10.
            choose_k_by: The score that chooses the number of clusters when `k` is left out. By default it
                is `silhouette`, except that `generalized_ward` has a rule of its own.
            normalize: Rescales each series first, so that shape counts and size does not. `z` gives it a
                mean of 0 and a standard deviation of 1, and `range` makes it run from 0 to 1. By default
                'none'.
            stability: How many times to cluster a random half of the series again, to test how well each
                cluster holds. At 0 there is no such test.
            by_entity: Whether to cluster whole entities, such as a store with several measures. Series that
                share an `entity` attribute are then taken together, as its channels.
            previous_job_id: The id of an earlier clustering to compare with. The clusters keep the ids that
                they had there, and the result's `changes` says which series have moved.
            horizon: The horizon of the default distance.
            keep: Leave the job on the service, for a later one to name.
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {
            "k": k,
            "covariates": covariates,
            "known_ahead": known_ahead,
            "holidays": holidays,
            "events": events,
            "distance": distance,
            "algorithm": algorithm,
            "constraint": constraint,
            "max_k": max_k,
            "choose_k_by": choose_k_by,
            "normalize": normalize,
            "stability": stability,
            "by_entity": by_entity,
            "previous_job_id": previous_job_id,
            "horizon": horizon,
            "keep": keep,
            **shared,
        }
        return cast("Clustering[Frame]", self.run("clusterings", data, **options))

    def densities(
        self,
        data: Frame | Source,
        *,
        covariates: Sequence[str] | None = None,
        holidays: str | None = None,
        horizon: Horizon | None = None,
        known_ahead: Sequence[str] | None = None,
        events: Sequence[api.NamedEvent] | None = None,
        model: Literal["auto", "ensemble", "pooled", "pretrained"]
        | api.AutoModel
        | api.PooledModel
        | api.PretrainedModel
        | api.EnsembleModel
        | None = None,
        bootstrap: Literal["auto", "autoregression", "conditional", "sieve"]
        | api.AutoBootstrap
        | api.ConditionalBootstrap
        | api.AutoregressionBootstrap
        | api.SieveBootstrap
        | None = None,
        replicates: int | None = None,
        transform: Literal["auto", "none", "log"] | None = None,
        differences: int | None = None,
        periods: Sequence[int] | None = None,
        bounds: api.Bounds | None = None,
        repair: Literal["auto", "none"] | None = None,
        quantiles: Sequence[float] | None = None,
        thresholds: Sequence[float] | None = None,
        paths: int | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Frame:
        """Forecasts the whole range of outcomes for each series, and how likely each is, by simulation.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            covariates: The names of other variables that help to forecast each series, such as its price.
                They are matched to it by `entity`, and are not forecast themselves. One that has values
                through the horizon counts as known ahead. Of any other, only the past is used.
            holidays: The country or region whose public holidays affect the series, such as `DE` or `DE-
                BY`. It works for hourly to monthly data.
            horizon: How many steps ahead to forecast, such as 12 for a year of monthly data. By default it
                is the shortest seasonal cycle, or else a tenth of the series' length, and at most a quarter
                of that length.
            known_ahead: Which of the `covariates` you know in advance, such as planned promotions. Of the
                others, only the past is used. A backtest needs this if the covariates end when the series
                do.
            events: Dates of your own that affect the series, such as sales or fairs, both past and future.
                They work for hourly to monthly data.
            model: The forecast model that gives each step's range of outcomes. If left out, it is `auto`.
                It needs the bootstrap `auto`, which then links the steps into paths.
            bootstrap: How possible futures are simulated. By default it is `auto`.
            replicates: How many possible futures are simulated for each series. More give steadier results,
                and take longer. By default 1000.
            transform: Whether to work with the logarithm of the values. `auto` does so for a series above
                zero whose swings grow with its level. If you choose `none` or `log`, or give `differences`,
                the bootstrap `auto` works alone, without the default forecast.
            differences: How many times to replace the series by its changes from step to step, to remove a
                trend. If left out, the KPSS and ADF tests decide.
            periods: The lengths of the seasonal cycles, in steps, such as `[12]` for a yearly pattern in
                monthly data. If left out, they are found from the data. `[]` says that there is no season.
            bounds: Limits that no simulated future may pass, such as a floor at zero. A future that would
                pass one stays at it, so the limit itself can be a likely outcome.
            repair: Whether to allow for unusual stretches of history. If left out or `auto`, each series is
                first examined for a launch, an end, closed days, one-off shocks, an unfinished last period
                and a floor at zero. `none` takes every value as it is, as every bootstrap but `auto` always
                does.
            quantiles: The probabilities, between 0 and 1, at which to report each step's forecast. For 0.9
                you get the value that the outcome has a 90% chance of not exceeding. By default [0.025,
                0.1, 0.5, 0.9, 0.975].
            thresholds: Values of interest, such as a target or a capacity. The result gives the chance of
                being above each at the horizon.
            paths: How many of the simulated futures to return in full.
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {
            "covariates": covariates,
            "holidays": holidays,
            "horizon": horizon,
            "known_ahead": known_ahead,
            "events": events,
            "model": model,
            "bootstrap": bootstrap,
            "replicates": replicates,
            "transform": transform,
            "differences": differences,
            "periods": periods,
            "bounds": bounds,
            "repair": repair,
            "quantiles": quantiles,
            "thresholds": thresholds,
            "paths": paths,
            **shared,
        }
        return cast("Frame", self._table("densities", data, options))

    def forecast(
        self,
        data: Frame | Source,
        *,
        covariates: Sequence[str] | None = None,
        holidays: str | None = None,
        horizon: Horizon | None = None,
        known_ahead: Sequence[str] | None = None,
        events: Sequence[api.NamedEvent] | None = None,
        periods: Sequence[int] | None = None,
        levels: Sequence[float] | None = None,
        transform: Literal["none", "log", "log1p", "box_cox", "auto"] | None = None,
        box_cox_power: float | None = None,
        bias_adjust: bool | None = None,
        bounds: api.Bounds | None = None,
        repair: Literal["auto", "none"] | None = None,
        regressors: Iterable[Any] | None = None,
        hierarchy: Sequence[str] | None = None,
        model: Literal[
            "ar",
            "arima",
            "auto",
            "drift",
            "ensemble",
            "ets",
            "hidden_variables",
            "mean",
            "naive",
            "pooled",
            "pretrained",
            "seasonal_naive",
            "stl_arima",
            "theta",
        ]
        | api.AutoModel
        | api.ArimaModel
        | api.StlArimaModel
        | api.EtsModel
        | api.ThetaModel
        | api.ArModel
        | api.HiddenVariablesModel
        | api.NaiveModel
        | api.SeasonalNaiveModel
        | api.DriftModel
        | api.MeanModel
        | api.PooledModel
        | api.PretrainedModel
        | api.EnsembleModel
        | None = None,
        models_from: EarlierJob | None = None,
        model_series_id: Any | None = None,
        quantiles: Sequence[float] | None = None,
        totals: bool
        | Literal["horizon", "day", "week", "month", "quarter", "year"]
        | Sequence[Literal["horizon", "day", "week", "month", "quarter", "year"]]
        | None = None,
        explain: bool | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Frame:
        """Forecasts the next values of each series, with ranges that show how uncertain they are.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            covariates: The names of other variables that help to forecast each series, such as its price.
                They are matched to it by `entity`, and are not forecast themselves. One that has values
                through the horizon counts as known ahead. Of any other, only the past is used.
            holidays: The country or region whose public holidays affect the series, such as `DE` or `DE-
                BY`. It works for hourly to monthly data.
            horizon: How many steps ahead to forecast, such as 12 for a year of monthly data. By default it
                is the shortest seasonal cycle, or else a tenth of the series' length, and at most a quarter
                of that length.
            known_ahead: Which of the `covariates` you know in advance, such as planned promotions. Of the
                others, only the past is used. A backtest needs this if the covariates end when the series
                do.
            events: Dates of your own that affect the series, such as sales or fairs, both past and future.
                They work for hourly to monthly data.
            periods: The lengths of the seasonal cycles, in steps, such as `[12]` for a yearly pattern in
                monthly data. If left out, they are found from the data. `[]` says that there is no season.
            levels: The forecast ranges to give, in percent. The range for 80 should hold the actual value
                80% of the time. By default [80.0, 95.0].
            transform: Fits the model to the logarithm or a power of the values, which helps if the swings
                grow with the level. `auto` takes logarithms where they do. The model `auto` seldom needs
                this, as it already tries logarithms and roots. By default 'none'.
            box_cox_power: The power for the transform `box_cox`, where 0 is the logarithm and 0.5 the
                square root. If left out, Guerrero's method chooses it between 0 and 1.
            bias_adjust: Whether to make `mean` the true average outcome after a `transform`. Otherwise it
                is the median, which is usually a little lower.
            bounds: Limits that the forecasts and their ranges may not pass, such as a floor at zero.
            repair: Whether to allow for unusual stretches of history. If left out or `auto`, each series is
                first examined for a launch, an end, closed days, one-off shocks, an unfinished last period
                and a floor at zero. `none` takes every value as it is, as the classical models that you
                name always do.
            regressors: The ids of series in the input that explain the others, such as a temperature. They
                must have values through the horizon, and are not forecast themselves. The models `arima`,
                `stl_arima` and `auto` can use them.
            hierarchy: The attributes that group the series, from the top down, such as `["State",
                "Region"]`. The total and each group are then forecast too, and all the forecasts are
                adjusted so that they add up. `[]` adds only the total.
            model: The model to fit to each series. The default chooses and blends models by itself. By
                default it is `auto`.
            models_from: The id of an earlier forecast job, whose fitted models are applied to the series
                with the same ids, without fitting again. If that job had only one series, its model is
                applied to every series. Its `regressors` still apply, and so do its `bounds` unless you
                give new ones.
            model_series_id: The id of one series in the job of `models_from`, whose model is then applied
                to every series.
            quantiles: The probabilities, between 0 and 1, at which to report each step and each total. For
                0.9 you get the value that the outcome has a 90% chance of not exceeding.
            totals: Also forecasts sums of steps, with their own ranges. `true` or `horizon` sums all the
                steps. `day`, `week`, `month`, `quarter` or `year` sums those of each calendar period. A
                list asks for several of these.
            explain: Whether to split each forecast into what comes from the level and trend, the seasons,
                the holidays and each covariate.
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {
            "covariates": covariates,
            "holidays": holidays,
            "horizon": horizon,
            "known_ahead": known_ahead,
            "events": events,
            "periods": periods,
            "levels": levels,
            "transform": transform,
            "box_cox_power": box_cox_power,
            "bias_adjust": bias_adjust,
            "bounds": bounds,
            "repair": repair,
            "regressors": regressors,
            "hierarchy": hierarchy,
            "model": model,
            "models_from": models_from,
            "model_series_id": model_series_id,
            "quantiles": quantiles,
            "totals": totals,
            "explain": explain,
            **shared,
        }
        return cast("Frame", self._table("forecasts", data, options))

    def backtest(
        self,
        data: Frame | Source,
        *,
        covariates: Sequence[str] | None = None,
        holidays: str | None = None,
        horizon: Horizon | None = None,
        known_ahead: Sequence[str] | None = None,
        events: Sequence[api.NamedEvent] | None = None,
        periods: Sequence[int] | None = None,
        levels: Sequence[float] | None = None,
        transform: Literal["none", "log", "log1p", "box_cox", "auto"] | None = None,
        box_cox_power: float | None = None,
        bias_adjust: bool | None = None,
        bounds: api.Bounds | None = None,
        repair: Literal["auto", "none"] | None = None,
        regressors: Iterable[Any] | None = None,
        hierarchy: Sequence[str] | None = None,
        models: Sequence[
            Literal[
                "ar",
                "arima",
                "auto",
                "drift",
                "ensemble",
                "ets",
                "hidden_variables",
                "mean",
                "naive",
                "pooled",
                "pretrained",
                "seasonal_naive",
                "stl_arima",
                "theta",
            ]
            | api.AutoModel
            | api.ArimaModel
            | api.StlArimaModel
            | api.EtsModel
            | api.ThetaModel
            | api.ArModel
            | api.HiddenVariablesModel
            | api.NaiveModel
            | api.SeasonalNaiveModel
            | api.DriftModel
            | api.MeanModel
            | api.PooledModel
            | api.PretrainedModel
            | api.EnsembleModel
        ]
        | None = None,
        origins: int | None = None,
        step: int | None = None,
        window: int | None = None,
        include_forecasts: bool | None = None,
        quantiles: Sequence[float] | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Frame:
        """Tests forecast models on the past. Each model forecasts from several earlier points in time,
        called origins, and is scored on what really came next.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            covariates: The names of other variables that help to forecast each series, such as its price.
                They are matched to it by `entity`, and are not forecast themselves. One that has values
                through the horizon counts as known ahead. Of any other, only the past is used.
            holidays: The country or region whose public holidays affect the series, such as `DE` or `DE-
                BY`. It works for hourly to monthly data.
            horizon: How many steps ahead to forecast, such as 12 for a year of monthly data. By default it
                is the shortest seasonal cycle, or else a tenth of the series' length, and at most a quarter
                of that length.
            known_ahead: Which of the `covariates` you know in advance, such as planned promotions. Of the
                others, only the past is used. A backtest needs this if the covariates end when the series
                do.
            events: Dates of your own that affect the series, such as sales or fairs, both past and future.
                They work for hourly to monthly data.
            periods: The lengths of the seasonal cycles, in steps, such as `[12]` for a yearly pattern in
                monthly data. If left out, they are found from the data. `[]` says that there is no season.
            levels: The forecast ranges to give, in percent. The range for 80 should hold the actual value
                80% of the time. By default [80.0, 95.0].
            transform: Fits the model to the logarithm or a power of the values, which helps if the swings
                grow with the level. `auto` takes logarithms where they do. The model `auto` seldom needs
                this, as it already tries logarithms and roots. By default 'none'.
            box_cox_power: The power for the transform `box_cox`, where 0 is the logarithm and 0.5 the
                square root. If left out, Guerrero's method chooses it between 0 and 1.
            bias_adjust: Whether to make `mean` the true average outcome after a `transform`. Otherwise it
                is the median, which is usually a little lower.
            bounds: Limits that the forecasts and their ranges may not pass, such as a floor at zero.
            repair: Whether to allow for unusual stretches of history. If left out or `auto`, each series is
                first examined for a launch, an end, closed days, one-off shocks, an unfinished last period
                and a floor at zero. `none` takes every value as it is, as the classical models that you
                name always do.
            regressors: The ids of series in the input that explain the others, such as a temperature. They
                must have values through the horizon, and are not forecast themselves. The models `arima`,
                `stl_arima` and `auto` can use them.
            hierarchy: The attributes that group the series, from the top down, such as `["State",
                "Region"]`. The total and each group are then forecast too, and all the forecasts are
                adjusted so that they add up. `[]` adds only the total.
            models: The models to compare. `naive`, which repeats the last value, is always added as the
                baseline to beat. It ignores `transform`. By default [{'name': 'auto'}, {'name':
                'seasonal_naive'}].
            origins: How many past points in time to forecast from. The last lies one horizon before the end
                of the series. If left out, there are up to 5, all in the second half of the series.
            step: How many steps lie between one origin and the next. By default it is the horizon, so that
                no value is scored twice.
            window: Fit each model to only this many steps before each origin. If left out, all the history
                before the origin is used.
            include_forecasts: Whether to return every past forecast beside the values that really came, and
                not only the scores.
            quantiles: The probabilities, between 0 and 1, at which the forecast range is scored for
                `quantile_loss`. By default [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9].
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {
            "covariates": covariates,
            "holidays": holidays,
            "horizon": horizon,
            "known_ahead": known_ahead,
            "events": events,
            "periods": periods,
            "levels": levels,
            "transform": transform,
            "box_cox_power": box_cox_power,
            "bias_adjust": bias_adjust,
            "bounds": bounds,
            "repair": repair,
            "regressors": regressors,
            "hierarchy": hierarchy,
            "models": models,
            "origins": origins,
            "step": step,
            "window": window,
            "include_forecasts": include_forecasts,
            "quantiles": quantiles,
            **shared,
        }
        return cast("Frame", self._table("backtests", data, options))

    def describe(
        self,
        data: Frame | Source,
        *,
        periods: Sequence[int] | None = None,
        max_lag: int | None = None,
        test_lags: int | None = None,
        spectrum_size: int | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Frame:
        """Sums up each series: its average and spread, its trend and seasons, and standard statistical
        tests.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            periods: The lengths of the seasonal cycles, in steps, such as `[12]` for a yearly pattern in
                monthly data. If left out, they are found from the data. `[]` says that there is no season.
            max_lag: How many steps back the autocorrelations (`acf` and `pacf`) go. By default it is 10
                log₁₀ of the series' length, or two seasonal cycles (up to 400 steps) if that is more.
            test_lags: How many steps back the Ljung-Box and McLeod-Li tests look for correlation. By
                default 10.
            spectrum_size: The most frequencies to give in the spectrum. A longer spectrum is averaged into
                this many equal bands. By default 256.
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {
            "periods": periods,
            "max_lag": max_lag,
            "test_lags": test_lags,
            "spectrum_size": spectrum_size,
            **shared,
        }
        return cast("Frame", self._table("descriptions", data, options))

    def decompose(
        self,
        data: Frame | Source,
        *,
        periods: Sequence[int] | None = None,
        method: Literal["classical", "stl"] | api.StlMethod | api.ClassicalMethod | None = None,
        type: Literal["additive", "multiplicative"] | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Frame:
        """Splits each series into its long-term trend, its repeating seasonal patterns, and what remains.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            periods: The lengths of the seasonal cycles, in steps, such as `[12]` for a yearly pattern in
                monthly data. If left out, they are found from the data. `[]` says that there is no season.
            method: How to split the series. By default it is `stl`.
            type: Whether the parts add up to the series, or multiply to it. Choose `multiplicative` if the
                seasonal swings grow with the level. It needs values above zero. By default 'additive'.
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {"periods": periods, "method": method, "type": type, **shared}
        return cast("Frame", self._table("decompositions", data, options))

    def segment(
        self,
        data: Frame | Source,
        *,
        k: int | None = None,
        method: Literal["generalized_ward", "optimal"] | api.OptimalSegments | api.WardSegments | None = None,
        max_k: int | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Frame:
        """Cuts each series into straight segments, at the points where its trend or its level changes.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            k: How many segments to make. If left out, `optimal` weighs fit against their number (by BIC),
                and `generalized_ward` stops before its most costly merge.
            method: How to find the segments. By default it is `optimal`.
            max_k: The most segments that may be chosen. The result's `stages` also go up to it. By default
                10.
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {"k": k, "method": method, "max_k": max_k, **shared}
        return cast("Frame", self._table("segmentations", data, options))

    def classify(
        self,
        data: Frame | Source,
        *,
        method: Literal["label_propagation", "minirocket", "nearest_neighbors", "rules"]
        | api.NearestNeighbors
        | api.RuleInduction
        | api.LabelPropagation
        | api.MiniRocket
        | None = None,
        normalize: Literal["none", "z", "range"] | None = None,
        by_entity: bool | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Frame:
        """Learns from the series that have a `label` attribute, and gives a label to those that have none.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            method: How to learn from the labelled series. `minirocket` is recommended. By default it is
                `nearest_neighbors`.
            normalize: Rescales each series first, so that shape counts and size does not. `z` gives it a
                mean of 0 and a standard deviation of 1, and `range` makes it run from 0 to 1. By default
                'none'.
            by_entity: Whether to label whole entities, such as a machine with several sensors. Series that
                share an `entity` attribute are then taken together, as its channels.
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {"method": method, "normalize": normalize, "by_entity": by_entity, **shared}
        return cast("Frame", self._table("classifications", data, options))

    def transform(
        self,
        data: Frame | Source,
        *,
        steps: Sequence[
            Literal[
                "bin",
                "box_cox",
                "difference",
                "exponential_smoothing",
                "fill_zeros",
                "interpolate",
                "loess",
                "log",
                "log1p",
                "moving_average",
                "normalize",
                "resample",
                "seasonal_difference",
            ]
            | api.InterpolateStep
            | api.FillZerosStep
            | api.ResampleStep
            | api.BinStep
            | api.MovingAverageStep
            | api.ExponentialSmoothingStep
            | api.LoessStep
            | api.NormalizeStep
            | api.LogStep
            | api.Log1pStep
            | api.BoxCoxStep
            | api.DifferenceStep
            | api.SeasonalDifferenceStep
        ],
        name: str | None = None,
        include_values: bool | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Frame:
        """Fills, smooths, resamples or rescales each series, and stores the outcome as a new dataset.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            steps: The steps to run on each series, in order.
            name: A name for the new dataset.
            include_values: Whether to repeat the new values in the result and its export. They are in the
                new dataset either way. By default True.
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {"steps": steps, "name": name, "include_values": include_values, **shared}
        return cast("Frame", self._table("transforms", data, options))

    def represent(
        self,
        data: Frame | Source,
        *,
        method: Literal["cosine", "fourier", "haar", "paa", "sax"]
        | api.HaarRepresentation
        | api.FourierRepresentation
        | api.CosineRepresentation
        | api.PaaRepresentation
        | api.SaxRepresentation
        | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Frame:
        """Reduces each series to a few numbers, and shows how well it can be rebuilt from them.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            method: The form to reduce each series to. By default it is `cosine`.
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {"method": method, **shared}
        return cast("Frame", self._table("representations", data, options))

    def anomalies(
        self,
        data: Frame | Source,
        *,
        covariates: Sequence[str] | None = None,
        known_ahead: Sequence[str] | None = None,
        holidays: str | None = None,
        events: Sequence[api.NamedEvent] | None = None,
        mode: Literal["retrospective", "real_time"] | None = None,
        scale: Literal["robust", "standard"] | None = None,
        threshold: float | None = None,
        periods: Sequence[int] | None = None,
        model: Literal[
            "ar",
            "arima",
            "drift",
            "ets",
            "hidden_variables",
            "mean",
            "naive",
            "seasonal_naive",
            "stl_arima",
            "theta",
        ]
        | api.ArimaModel
        | api.StlArimaModel
        | api.EtsModel
        | api.ThetaModel
        | api.ArModel
        | api.HiddenVariablesModel
        | api.NaiveModel
        | api.SeasonalNaiveModel
        | api.DriftModel
        | api.MeanModel
        | None = None,
        combine: Literal["max", "mean", "sum_of_squares"] | None = None,
        include_scores: bool | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Frame:
        """Finds the points and stretches at which a series is much further from its expected value than
        usual.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            covariates: The names of other variables that help to forecast each series, such as its price.
                They are matched to it by `entity`, and are not forecast themselves. One that has values
                through the horizon counts as known ahead. Of any other, only the past is used.
            known_ahead: Which of the `covariates` you know in advance, such as planned promotions. Of the
                others, only the past is used. A backtest needs this if the covariates end when the series
                do.
            holidays: The country or region whose public holidays affect the series, such as `DE` or `DE-
                BY`. It works for hourly to monthly data.
            events: Dates of your own that affect the series, such as sales or fairs, both past and future.
                They work for hourly to monthly data.
            mode: `retrospective` judges each point with the benefit of the whole series. `real_time` uses
                only what came before the point, as a live alarm would have. By default 'retrospective'.
            scale: How the usual size of an error is measured. `robust` uses a measure that the anomalies
                themselves cannot inflate. `standard` uses the mean and standard deviation of all the
                errors. By default 'robust'.
            threshold: A point is an anomaly if it misses its expected value by more than this many times
                the usual error. Raise it to get fewer anomalies. By default it is 6 on the `robust` scale,
                and 3 on the `standard` one.
            periods: The lengths of the seasonal cycles, in steps, such as `[7]` for a weekly pattern in
                daily data. If left out, they are found from the data. `[]` says that there is no season,
                and no effect of the calendar either.
            model: The forecast model that gives each point's expected value, from one step before. If left
                out, a filter that follows the level and the seasons and ignores outliers is used.
            combine: How the scores of all the series at one time are combined into a single alarm. `max`
                takes the highest, while `mean` and `sum_of_squares` also notice many series straying a
                little at once. By default 'max'.
            include_scores: Whether to return the expected value, expected band and score of every point,
                and the alarm's score at every time. Otherwise only the anomalies are listed.
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {
            "covariates": covariates,
            "known_ahead": known_ahead,
            "holidays": holidays,
            "events": events,
            "mode": mode,
            "scale": scale,
            "threshold": threshold,
            "periods": periods,
            "model": model,
            "combine": combine,
            "include_scores": include_scores,
            **shared,
        }
        return cast("Frame", self._table("anomalies", data, options))

    def events(
        self,
        data: Frame | Source,
        *,
        event_times: Iterable[Time] | None = None,
        event_positions: Sequence[int] | None = None,
        weights_from: EarlierJob | None = None,
        threshold: float | None = None,
        tolerance: int | None = None,
        cap: float | None = None,
        periods: Sequence[int] | None = None,
        include_scores: bool | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Frame:
        """Learns which series signal known events, such as past failures, and builds an alarm from those.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            event_times: The times at which the known events began.
            event_positions: The positions at which the known events began, counted from 0. Use it in place
                of `event_times` for series without times.
            weights_from: The id of an earlier `events` job, whose weights and threshold are applied to this
                data. Nothing new is learnt, and any events that you give are only checked against the
                alarm.
            threshold: The alarm is raised when its score is above this. If left out, it is the threshold
                that best finds the known events.
            tolerance: By how many steps an event's time, or a series' response to it, may be early or late.
                By default it is 2.
            cap: The most that one series can add to the alarm, in multiples of its usual error, so that one
                failed sensor is not taken for an event. By default it is 10.
            periods: The lengths of the seasonal cycles, in steps, such as `[12]` for a yearly pattern in
                monthly data. If left out, they are found from the data. `[]` says that there is no season.
            include_scores: Whether to return the alarm's score at every time.
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {
            "event_times": event_times,
            "event_positions": event_positions,
            "weights_from": weights_from,
            "threshold": threshold,
            "tolerance": tolerance,
            "cap": cap,
            "periods": periods,
            "include_scores": include_scores,
            **shared,
        }
        return cast("Frame", self._table("events", data, options))

    def discords(
        self,
        data: Frame | Source,
        *,
        window: int | None = None,
        count: int | None = None,
        neighbor: int | None = None,
        normalize: Literal["z", "none"] | None = None,
        include_profile: bool | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Frame:
        """Finds the stretches of each series that are least like any other stretch of it. These are its
        discords. Every stretch is compared with every other, so the search is exact.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            window: How many points a stretch has. If left out, it is the calendar's seasonal cycle, or else
                a twentieth of the series' length.
            count: The most discords to return for each series. By default 3.
            neighbor: A stretch is judged by how far it is from its closest match. Set this to 2 to use the
                second closest, and so find an oddity that happened twice. Stretches that overlap it do not
                count. By default 1.
            normalize: `z` compares only the shapes of the stretches. `none` compares their values, so it
                also finds a usual shape at an unusual height. By default 'z'.
            include_profile: Whether to return the distance from every stretch to its match, which is known
                as the matrix profile.
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {
            "window": window,
            "count": count,
            "neighbor": neighbor,
            "normalize": normalize,
            "include_profile": include_profile,
            **shared,
        }
        return cast("Frame", self._table("discords", data, options))

    def motifs(
        self,
        data: Frame | Source,
        *,
        window: int | None = None,
        method: Literal["closest_pairs", "most_frequent", "patterns"]
        | api.ClosestPairs
        | api.MostFrequent
        | api.FrequentPatterns
        | None = None,
        scope: Literal["within", "across"] | None = None,
        windows: Sequence[int] | None = None,
        count: int | None = None,
        normalize: Literal["z", "none"] | None = None,
        **shared: Unpack[api.SharedOptions],
    ) -> Frame:
        """Finds the shapes that repeat, which are called motifs. The search is exact.

        Args:
            data: A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.
            window: How many points a shape has. If left out, it is the calendar's seasonal cycle, or else a
                twentieth of the series' length.
            method: What counts as a motif. By default it is `closest_pairs`.
            scope: Whether to look for shapes that repeat `within` each series, or for those that recur
                `across` different series. By default 'within'.
            windows: Several lengths of shape to look for, in place of `window`. Each gives motifs of its
                own.
            count: The most motifs to return for each length, or the most patterns for each resolution. By
                default 3.
            normalize: `z` compares only the shapes of the stretches, whatever their height and size. `none`
                compares their values. By default 'z'.
            **shared: The options of every job, such as `series_ids`, and how to read `data`.
        """
        options: dict[str, Any] = {
            "window": window,
            "method": method,
            "scope": scope,
            "windows": windows,
            "count": count,
            "normalize": normalize,
            **shared,
        }
        return cast("Frame", self._table("motifs", data, options))
