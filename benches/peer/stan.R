# Samples the baseline with Stan, and prints the least effective size and the seconds, for each metric.
# `compare --stan` runs it from this folder, as: Rscript stan.R BUILD_FOLDER
suppressMessages(library(rstan))
build <- commandArgs(trailingOnly = TRUE)[1]
dir.create(build, showWarnings = FALSE, recursive = TRUE)
source("data.R")

kept <- file.path(build, paste0("stan-", tools::md5sum("baseline.stan"), ".rds"))
if (!file.exists(kept)) {
  # Debian's BH package leaves the headers to the system.
  boost <- Filter(function(folder) dir.exists(file.path(folder, "boost")),
                  c(system.file("include", package = "BH"), "/usr/include"))
  saveRDS(stan_model("baseline.stan", boost_lib = boost[1]), kept)
}
given <- baseline_data()
given <- c(given, n_bins = length(given$count), n_nodes = ncol(given$L), n_tags = length(given$first))
for (metric in c("diag_e", "dense_e")) {
  chains <- sampling(readRDS(kept), given, chains = 4, warmup = 330, iter = 1330, seed = 1, refresh = 0,
                     control = list(metric = metric), init = function() list(mu_L = 120, sd_L = 11, K = 0.3, Z = 0.1))
  effective <- apply(as.array(chains, pars = c("mu_L", "sd_L", "K", "Z")), 3, ess_bulk)
  cat(sprintf("result %s %.1f %.4f\n", metric, min(effective), sum(get_elapsed_time(chains))))
}
