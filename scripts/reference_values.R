# Computes the values in tests/fixtures that come from R, and writes them as JSON files in a folder.
#
#   Rscript scripts/reference_values.R FOLDER [ESTUARY]
#
# ESTUARY holds features.csv and distances.csv, the `estuary` data of the package ClustGeo. Without it,
# spatial.json is not written.
# It needs the packages forecast, cluster, urca, tseries and jsonlite. The fixtures are of R 4.2.2 with
# forecast 8.20. Other versions can choose other automatic ARIMA models.

suppressPackageStartupMessages({
  library(cluster)
  library(forecast)
  library(jsonlite)
  library(tseries)
  library(urca)
})

folder <- commandArgs(trailingOnly = TRUE)[1]
if (is.na(folder)) stop("Name the folder to write in, such as tests/fixtures.")
dir.create(folder, showWarnings = FALSE, recursive = TRUE)

save_json <- function(values, name) {
  path <- file.path(folder, paste0(name, ".json"))
  write_json(values, path, auto_unbox = TRUE, digits = I(12), na = "null", null = "null")
}

# A plain array in JSON, even of one number.
numbers <- function(x) I(as.numeric(x))

# The inputs -------------------------------------------------------------------------------------

series <- list(
  AirPassengers = AirPassengers, USAccDeaths = USAccDeaths, nottem = nottem, UKgas = UKgas, lh = lh,
  LakeHuron = LakeHuron, WWWusage = WWWusage, Nile = Nile, lynx = lynx, presidents = presidents,
  wineind = wineind, austres = austres, BJsales = BJsales, BJsales_lead = BJsales.lead,
  taylor_3weeks = msts(taylor[1:1008], seasonal.periods = c(48, 336))
)
save_json(lapply(series, function(y) list(period = frequency(y), values = numbers(y))), "series")

# ARIMA ------------------------------------------------------------------------------------------

HORIZON <- 12

# A fitted model's orders, estimates, scores and forecasts.
describe_arima <- function(fit, ...) {
  ahead <- forecast(fit, h = HORIZON, level = c(80, 95), ...)
  list(
    order = fit$arma[c(1, 6, 2)],
    seasonal_order = fit$arma[c(3, 7, 4, 5)],
    coefficients = as.list(coef(fit)),
    standard_errors = as.list(sqrt(diag(fit$var.coef))),
    sigma2 = fit$sigma2, loglik = fit$loglik, aic = fit$aic, aicc = fit$aicc, bic = fit$bic,
    mean = numbers(ahead$mean),
    lower80 = numbers(ahead$lower[, 1]), upper80 = numbers(ahead$upper[, 1]),
    lower95 = numbers(ahead$lower[, 2]), upper95 = numbers(ahead$upper[, 2])
  )
}

fixed_arima <- function(name, order, seasonal = c(0, 0, 0), log = FALSE, drift = FALSE) {
  fit <- Arima(series[[name]], order, seasonal, include.drift = drift, lambda = if (log) 0, method = "ML")
  described <- c(list(series = name, log = log), describe_arima(fit))
  if (log) described$mean_bias_adjusted <- numbers(forecast(fit, h = HORIZON, biasadj = TRUE)$mean)
  described
}

automatic_arima <- function(name) {
  c(list(series = name), describe_arima(auto.arima(series[[name]], approximation = FALSE)))
}

arima_with_regressor <- function(fitted_on) {
  lead <- cbind(lead = as.numeric(BJsales.lead))
  past <- seq_len(fitted_on)
  fit <- Arima(BJsales[past], c(0, 1, 1), xreg = lead[past, , drop = FALSE], method = "ML")
  c(
    list(series = "BJsales", regressor = "BJsales_lead", fitted_on = fitted_on),
    describe_arima(fit, xreg = lead[-past, , drop = FALSE])
  )
}

save_json(list(
  fixed = list(
    fixed_arima("lh", c(1, 0, 1)),
    fixed_arima("lh", c(3, 0, 0)),
    fixed_arima("LakeHuron", c(2, 0, 0)),
    fixed_arima("WWWusage", c(1, 1, 1)),
    fixed_arima("Nile", c(0, 1, 1), drift = TRUE),
    fixed_arima("USAccDeaths", c(0, 1, 1), c(0, 1, 1)),
    fixed_arima("AirPassengers", c(0, 1, 1), c(0, 1, 1), log = TRUE),
    fixed_arima("nottem", c(1, 0, 0), c(2, 1, 0)),
    fixed_arima("presidents", c(1, 0, 0)),
    fixed_arima("presidents", c(2, 0, 1), c(1, 0, 0)),
    fixed_arima("austres", c(0, 2, 1))
  ),
  regression = arima_with_regressor(138),
  automatic = lapply(setdiff(names(series), c("BJsales_lead", "taylor_3weeks")), automatic_arima)
), "arima")

# Decomposition ----------------------------------------------------------------------------------

by_stl <- function(name, log, ...) {
  fit <- stl(if (log) log(series[[name]]) else series[[name]], ...)
  list(
    series = name, log = log, call = list(...),
    window = as.list(fit$win), degree = as.list(fit$deg), jump = as.list(fit$jump),
    inner = fit$inner, outer = fit$outer,
    seasonal = numbers(fit$time.series[, "seasonal"]), trend = numbers(fit$time.series[, "trend"])
  )
}

by_moving_averages <- function(name, type) {
  fit <- decompose(series[[name]], type)
  list(series = name, type = type, figure = numbers(fit$figure), trend = numbers(fit$trend))
}

by_mstl <- function(name) {
  fit <- mstl(series[[name]])
  rest <- fit[, "Remainder"]
  strength <- function(part) max(0, 1 - var(rest) / var(part + rest))
  columns <- grep("^Seasonal", colnames(fit), value = TRUE)
  seasons <- setNames(lapply(columns, function(column) fit[, column]), sub("Seasonal", "", columns))
  list(
    series = name, trend = numbers(fit[, "Trend"]), seasonal = lapply(seasons, numbers),
    trend_strength = strength(fit[, "Trend"]), seasonal_strength = numbers(sapply(seasons, strength))
  )
}

save_json(list(
  stl = list(
    by_stl("nottem", FALSE, s.window = "periodic"),
    by_stl("nottem", FALSE, s.window = 7),
    by_stl("AirPassengers", TRUE, s.window = 11, robust = TRUE),
    by_stl("UKgas", TRUE, s.window = 13, s.degree = 1, t.window = 21, s.jump = 1, t.jump = 1, l.jump = 1)
  ),
  classical = list(
    by_moving_averages("AirPassengers", "multiplicative"),
    by_moving_averages("UKgas", "additive")
  ),
  mstl = lapply(c("USAccDeaths", "taylor_3weeks"), by_mstl)
), "decomposition")

# Diagnostics ------------------------------------------------------------------------------------

diagnose <- function(name) {
  y <- series[[name]]
  values <- as.numeric(y)
  ljung_box <- function(x) unname(Box.test(x, lag = 10, type = "Ljung-Box")$statistic)
  kpss_lags <- trunc(3 * sqrt(length(y)) / 13) # As in forecast::ndiffs.
  list(
    series = name,
    acf = numbers(acf(values, lag.max = 12, plot = FALSE)$acf[-1]),
    pacf = numbers(pacf(values, lag.max = 12, plot = FALSE)$acf),
    kpss_lags = kpss_lags,
    kpss = ur.kpss(values, type = "mu", use.lag = kpss_lags)@teststat,
    ndiffs = ndiffs(y),
    nsdiffs = if (frequency(y) > 1) nsdiffs(y),
    ljung_box_10 = ljung_box(values),
    mcleod_li_10 = ljung_box((values - mean(values))^2),
    jarque_bera = unname(jarque.bera.test(values)$statistic),
    bandwidth_sj_dpi = bw.SJ(values, nb = 100000, method = "dpi")
  )
}

diagnosed <- c("lh", "LakeHuron", "WWWusage", "Nile", "lynx", "USAccDeaths", "AirPassengers")
save_json(lapply(diagnosed, diagnose), "diagnostics")

# Clustering -------------------------------------------------------------------------------------

distances <- dist(matrix(nottem, ncol = 12, byrow = TRUE))

describe_tree <- function(tree, height = tree$height) {
  list(merge = tree$merge, height = numbers(height), cut4 = numbers(cutree(tree, 4)))
}

# The least distance between clusters, over the greatest within one.
dunn_index <- function(labels) {
  together <- as.dist(outer(labels, labels, "==")) == 1
  min(distances[!together]) / max(distances[together])
}

ward <- hclust(distances, "ward.D2")
centroid <- hclust(distances^2, "centroid")
medoids <- pam(distances, 4)
save_json(list(
  input = "the 20 years of nottem, each a series of 12 values, Euclidean distance",
  single = describe_tree(hclust(distances, "single")),
  complete = describe_tree(hclust(distances, "complete")),
  average = describe_tree(hclust(distances, "average")),
  centroid = describe_tree(centroid, sqrt(centroid$height)),
  ward = describe_tree(ward),
  divisive = describe_tree(as.hclust(diana(distances))),
  pam4 = list(
    medoids_from_1 = medoids$id.med, labels = numbers(medoids$clustering),
    mean_distance = unname(medoids$objective["swap"]), silhouette = medoids$silinfo$avg.width
  ),
  ward_dunn_k2_to_6 = sapply(2:6, function(k) dunn_index(cutree(ward, k)))
), "clustering")

# Ward's method with places (Chavent, Kuentz-Simonet, Labenne and Saracco, 2018) -------------------

estuary <- commandArgs(trailingOnly = TRUE)[2]
if (is.na(estuary)) quit()

read_table <- function(name) read.csv(file.path(estuary, name), row.names = 1)
features <- dist(read_table("features.csv"))
places <- as.dist(read_table("distances.csv"))
count <- attr(features, "Size")

# Each merge's height is the rise in the mixed inertia, in which places have the weight alpha.
mixed_tree <- function(alpha) {
  squares <- (1 - alpha) * (features / max(features))^2 + alpha * (places / max(places))^2
  hclust(squares / (2 * count), "ward.D")
}

# The share of the inertia of some distances that lies between the clusters.
explained <- function(labels, distances) {
  squares <- as.matrix(distances)^2
  inertia <- function(members) sum(squares[members, members]) / (2 * length(members))
  1 - sum(sapply(split(seq_len(count), labels), inertia)) / inertia(seq_len(count))
}

alphas <- seq(0, 1, 0.1)
partitions <- lapply(alphas, function(alpha) cutree(mixed_tree(alpha), 5))
chosen <- mixed_tree(0.2)
save_json(list(
  input = paste(
    "data/estuary: Euclidean distance between the rows of features.csv, and distances.csv;",
    "equal weights; k = 5"
  ),
  alpha = alphas,
  explained_feature = sapply(partitions, explained, features),
  explained_space = sapply(partitions, explained, places),
  at_alpha_0.2 = list(
    ids = labels(features), labels = numbers(cutree(chosen, 5)), inertia_increase = chosen$height
  )
), "spatial")
