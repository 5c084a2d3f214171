# R's usual methods for a fit. They read its saved form, which docs/fitting.md describes.

coef.sfm_fit <- function(object, ...) {
  parameters <- attr(object, "saved")[["parameters"]]
  stats::setNames(vapply(parameters, `[[`, 0, "estimate"), vapply(parameters, `[[`, "", "name"))
}

vcov.sfm_fit <- function(object, ...) {
  saved <- attr(object, "saved")
  all <- names(coef(object))
  covariance <- matrix(as.double(unlist(saved[["covariance"]])), length(all), length(all), dimnames = list(all, all))
  # The saved matrix has numbers even for estimates that have no standard error, and they would mislead.
  unknown <- vapply(saved[["parameters"]], function(parameter) is.null(parameter[["se"]]), TRUE)
  covariance[outer(unknown, unknown, `|`)] <- NA
  covariance
}

logLik.sfm_fit <- function(object, ...) {
  saved <- attr(object, "saved")
  doubt <- function(...) warning(warningCondition(paste0(...), class = "sfm_warning"))
  if (!saved[["converged"]]) doubt("this fit did not converge, so its likelihood is not the maximum")
  if (!is.null(saved[["penalty"]])) {
    doubt("this fit has priors, so its likelihood is not the maximum, and AIC and likelihood ratio tests do not apply")
  }
  # With `effective_n`, the animals counted are not the sample's size, so BIC is better missing than wrong.
  scaled <- any(grepl("effective n", vapply(saved[["data"]], `[[`, "", "summary"), fixed = TRUE))
  structure(
    -as.double(saved[["nll"]]),
    df = as.double(saved[["parameter_count"]]),
    nobs = if (!scaled) sum(vapply(saved[["data"]], `[[`, 0, "n")),
    class = "logLik"
  )
}

confint.sfm_fit <- function(object, parm, level = 0.95, ...) {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    refuse("`level` must be one number between 0 and 1, such as 0.95")
  }
  all <- names(coef(object))
  chosen <- if (missing(parm)) all else chosen_names(parm, all)
  kept <- attr(object, "kept")
  ends <- vapply(chosen, function(name) {
    found <- decode(run_with(
      kept$engine, "profile(f, name, level = level)",
      profile = json_ref(kept$engine$profile), f = json_ref(kept), name = json_texts(name), level = json_numbers(level)
    )[["value"]])
    c(found[["lower"]], found[["upper"]])
  }, c(0, 0))
  tails <- format(50 * (1 + c(-level, level)), trim = TRUE, scientific = FALSE, digits = 3)
  matrix(ends, ncol = 2, byrow = TRUE, dimnames = list(chosen, paste(tails, "%")))
}

# As in sfm, "F" stands for "F[2005]" and all its other keys.
chosen_names <- function(parm, all) {
  if (is.numeric(parm)) {
    if (anyNA(all[parm])) refuse("`parm` is past the ", length(all), " parameters of this fit")
    return(all[parm])
  }
  unlist(lapply(as.character(parm), function(name) {
    keyed <- all[startsWith(all, paste0(name, "["))]
    if (length(keyed) > 0) keyed else name
  }))
}

summary.sfm_fit <- function(object, ...) {
  object
}

# R's default methods would give NULL, and the sum of its squares is a quiet 0.
not_for_fits <- function(object, ...) {
  refuse("an sfm fit has no such method: run(s, \"residuals(f)\") gives a table of its residuals")
}
