knit <- function(...) {
  knitr::knit(text = c(...), quiet = TRUE, envir = new.env())
}

chunk <- function(options, ...) {
  c(paste0("```{sfm ", options, "}"), ..., "```", "")
}

test_that("chunks share a session, which the next document does not", {
  expect_match(knit(chunk("a", "let x = 6"), chunk("b", "x * 7")), "x \\* 7.*## 42")
  expect_error(knit(chunk("a, error = FALSE", "x")), class = "sfm_error")
})

test_that("the usual options hold", {
  expect_no_match(knit(chunk("a, echo = FALSE", "6 * 7")), "6")
  expect_no_match(knit(chunk("a, eval = FALSE", "6 * 7")), "42")
  expect_no_match(knit(chunk("a, results = 'hide'", "6 * 7")), "42")
  expect_match(knit(chunk("a, error = TRUE", "nowhere")), "## Error.*unknown-name")
  expect_match(knit(chunk("a, echo = FALSE", "mean([1, missing])")), "## .*missing")
  expect_error(knit(chunk("a, include = FALSE", "nowhere")), class = "sfm_error")
  withr::local_dir(withr::local_tempdir())
  expect_error(knit(chunk("a, cache = TRUE", "1")), "cannot be cached")
})

test_that("each plot is a figure, in the format of the chunk's device", {
  withr::local_dir(withr::local_tempdir())
  starts <- c(png = "PNG", svg = "<svg", pdf = "%PDF")
  for (form in names(starts)) {
    page <- knit(chunk(paste0("a, dev = '", form, "'"), "plot([1, 2])", "6 * 7", "plot([2, 1])"))
    files <- paste0("figure/a-", 1:2, ".", form)
    expect_match(page, paste0(files[1], ".*## 42.*", files[2]))
    expect_length(grepRaw(starts[[form]], readBin(files[2], "raw", 200)), 1)
  }
})

test_that("the example page renders, with its plot and the estimate that nls gives", {
  page <- file.path(withr::local_tempdir(), "example.Rmd")
  file.copy(system.file("example.Rmd", package = "sfm"), page)
  html <- paste(readLines(rmarkdown::render(page, quiet = TRUE, envir = new.env())), collapse = " ")
  size <- c(88, 121, 158, 169, 190, 191, 204, 201)
  peer <- nls(size ~ top * (1 - exp(-k * seq_along(size))), start = list(top = 200, k = 0.5))
  expect_match(html, paste("towards", round(coef(peer)[["top"]], 1)), fixed = TRUE)
  expect_match(html, "<img[^>]* src=\"data:image/png;base64,")
  expect_match(html, "The fitted curve, and its residuals", fixed = TRUE)
})
