# Times the R client: `SFM=target/release/sfm Rscript benches/clients.R`.

report <- function(job, action, times) {
  seconds <- replicate(times, {
    start <- Sys.time()
    action()
    as.double(Sys.time() - start, units = "secs")
  })
  cat(sprintf("%-50s%10.3f ms\n", job, 1000 * median(seconds)))
}

time_table <- function(s, name, rows) {
  report(paste("put a million rows of", name), function() sfm::put(s, "rows", rows), 5)
  report(paste("take a million rows of", name), function() sfm::take(s, "rows"), 5)
}

set.seed(1)
count <- 1e6
numbers <- data.frame(first = runif(count), second = runif(count), time = runif(count))
mixed <- cbind(
  numbers,
  site = sample(c("north reef", "south reef", "Tromsø"), count, TRUE),
  day = as.Date("2020-01-01") + sample(1000, count, TRUE)
)
report("start and close", function() close(sfm::session()), 20)
s <- sfm::session()
report("run 1 + 1", function() sfm::run(s, "1 + 1"), 2000)
time_table(s, "3 numbers", numbers)
time_table(s, "3 numbers, text and a date", mixed)
close(s)
