# Fits each model with TMB, and prints a line for each: its name, nll, and seconds for a whole fit.
# `compare` runs it from this folder, as: Rscript tmb.R BUILD_FOLDER
suppressMessages(library(TMB))
build <- commandArgs(trailingOnly = TRUE)[1]
dir.create(build, showWarnings = FALSE, recursive = TRUE)
source("data.R")

# Compiles a model, unless the folder holds a build of the same source.
load_model <- function(name) {
  source <- paste0(name, ".cpp")
  copy <- file.path(build, source)
  built <- TMB::dynlib(file.path(build, name))
  if (!file.exists(built) || !identical(readLines(source), readLines(copy))) {
    unlink(c(built, file.path(build, paste0(name, ".o"))))
    file.copy(source, copy, overwrite = TRUE)
    took <- system.time(TMB::compile(copy, flags = "-O2 -w", framework = "TMBad"))
    message(sprintf("TMB compiled %s in %.0f s", name, took[["elapsed"]]))
  }
  dyn.load(built)
}

time_fit <- function(name, data, start, repeats, rounds = 5, random = list()) {
  load_model(name)
  whole_fit <- function() {
    values <- c(list(log_value = log(start)), random)
    tape <- TMB::MakeADFun(data, values, random = names(random), DLL = name, silent = TRUE)
    best <- nlminb(tape$par, tape$fn, tape$gr)
    curvature <- optimHess(best$par, tape$fn, tape$gr)
    if (length(random) > 0) TMB::sdreport(tape, best$par, curvature)
    list(nll = best$objective, se = exp(best$par) * sqrt(diag(solve(curvature))))
  }
  nll <- whole_fit()$nll
  seconds <- replicate(rounds, system.time(for (i in seq_len(repeats)) whole_fit())[["elapsed"]])
  cat(sprintf("result %s %.8f %.8f\n", name, nll, median(seconds) / repeats))
}

time_fit("baseline", baseline_data(), c(110, 15, 0.4, 0.15), repeats = 20)
time_fit("custom", custom_data(), c(85, 10, 0.08, 0.005, 0.02, 10, 5), repeats = 1)
time_fit("years", years_data(), c(0.2, 0.5, 25, 8), repeats = 1, rounds = 1,
         random = list(log_F = rep(log(0.2), 20), strength = rep(0, 29)))
