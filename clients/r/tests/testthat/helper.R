local_session <- function(frame = parent.frame()) {
  s <- sfm::session()
  withr::defer(close(s), frame)
  s
}

there_and_back <- function(s, value) {
  sfm::take(sfm::put(s, "x", value), "x")
}

# Takes hours, unless it is stopped.
endless <- "
  model slow { param K = 0.3 in 0..; vary L ~ normal(100, 10); growth(l) = K * (L - l); mortality(l) = 0.2 }
  let sample = draw_sizes(slow, 500, bin = 5, seed = 1)
  \"started\"
  [fit(sample ~ slow(K = 0.2 + i / 1e7)).nll for i in 1..1e6]
"

# A shell script that stands in for the program.
stand_in <- function(...) {
  testthat::skip_on_os("windows")
  path <- tempfile()
  writeLines(c("#!/bin/sh", ...), path)
  Sys.chmod(path, "755")
  path
}

ends_soon <- function(handle) {
  running <- function() tryCatch(ps::ps_status(handle) != "zombie", no_such_process = function(error) FALSE)
  for (try in 1:300) if (running()) Sys.sleep(0.1) else return(TRUE)
  FALSE
}
