s <- local_session(teardown_env())

test_that("every bit of a number arrives, alone and in a list", {
  set.seed(1)
  random <- readBin(as.raw(sample(0:255, 8000, replace = TRUE)), "double", 1000)
  x <- c(0.1 + 0.2, 1 / 3, -0, 2^-1074, .Machine$double.xmax, 2^53 + 2, Inf, -Inf, random[!is.na(random)])
  expect_identical(writeBin(there_and_back(s, x), raw()), writeBin(x, raw()))
  expect_identical(writeBin(vapply(x[1:200], there_and_back, 0, s = s), raw()), writeBin(x[1:200], raw()))
})

test_that("sfm sees what was sent", {
  put(s, "d", data.frame(x = c(1.5, NA, NaN, -Inf), site = c("é", "", NA, "NA"), day = as.Date("1970-01-03") + 0:3))
  expect_identical(run(s, "is_missing(d.x)"), c(FALSE, TRUE, TRUE, FALSE))
  expect_identical(run(s, "is_missing(d.site)"), c(FALSE, FALSE, TRUE, FALSE))
  expect_true(run(s, "d.x[1] == 3 / 2 and d.x[4] == -inf and d.site[1] == 'é'"))
  expect_identical(run(s, "days(d.day)"), c(2, 3, 4, 5))
})

test_that("a table comes back as it went, with any number of rows", {
  rows <- data.frame(
    size = c(1.5, NA, Inf, -Inf, 0, 2),
    `Länge (mm)` = c("海胆 🐟", "", NA, "NA", " a\"b\\c\n\t\001 ", "007"),
    day = as.Date(c("2020-02-29", NA, "1899-12-31", "2020-02-29", "1970-01-01", "2999-12-31")),
    check.names = FALSE
  )
  expect_identical(there_and_back(s, rows), rows)
  expect_identical(there_and_back(s, rows[1, ]), rows[1, ])
  expect_identical(there_and_back(s, rows[0, 1:2]), rows[0, 1:2])
})

test_that("a table far larger than a pipe arrives whole", {
  rows <- data.frame(x = sqrt(1:1e5), name = paste0("海é", 1:1e5))
  expect_identical(there_and_back(s, rows), rows)
})

test_that("factors go as their labels, and integers and logical columns as numbers", {
  rows <- data.frame(site = factor(c("20", NA, "10")), n = c(1L, NA, 3L), ripe = c(TRUE, NA, FALSE))
  expect_identical(there_and_back(s, rows), data.frame(site = c("20", NA, "10"), n = c(1, NA, 3), ripe = c(1, NA, 0)))
})

test_that("single values, lists and records keep their shape", {
  values <- list(
    2, "a", "", TRUE, NA_real_, numeric(), c(TRUE, NA), c("inf", "NaN"), list(1, "a"),
    list(K = 0.3, inner = list(type = "table", sizes = c(1, 2)))
  )
  for (value in values) expect_identical(there_and_back(s, value), value)
  expect_identical(run(put(s, "x", I(5)), "x[1] + len(x)"), 6)
})

test_that("named vectors are keyed lists", {
  years <- c(`2001` = 0.1, `2002.5` = 0.2)
  expect_identical(there_and_back(s, years), years)
  expect_identical(run(s, "x[2002.7]"), 0.2)
  sites <- c(south = 1, `007` = NA)
  expect_identical(there_and_back(s, sites), sites)
  expect_identical(run(put(s, "x", table(c("b", "a", "b"))), "x['b']"), 2)
  put(s, "x", run(s, "model m { const Z[['1', '2']] = [5, 6] }; m.Z"))
  expect_identical(run(s, "keys(x)"), c("1", "2"))
})

test_that("times keep their own clock", {
  expect_identical(there_and_back(s, as.POSIXct(c("2020-03-25", NA), "Pacific/Auckland")), as.Date(c("2020-03-25", NA)))
  put(s, "x", as.POSIXct(c("1970-01-02 06:00:00", NA, "1970-01-03 00:00:00.5"), "Asia/Tokyo"))
  expect_identical(take(s, "x")[3], "1970-01-03T00:00:00.500000+0900")
  expect_identical(run(s, "days(x)")[1:2], c(1.25, NA))
})

test_that("text that only looks like dates stays text", {
  expect_identical(there_and_back(s, c("0000-00-00", "2020-02-30")), c("0000-00-00", "2020-02-30"))
})

test_that("text is converted from its declared encoding, in any locale", {
  latin <- iconv("Tromsø", "UTF-8", "latin1")
  expect_identical(there_and_back(s, latin), "Tromsø")
  withr::local_locale(LC_CTYPE = "C")
  expect_identical(charToRaw(there_and_back(s, latin)), charToRaw(enc2utf8(latin)))
})

test_that("what cannot go is refused by name", {
  refused <- function(value, pattern) expect_error(put(s, "x", value), pattern)
  refused(data.frame(wait = as.difftime(1, units = "days")), "column `wait` of `x` is of class difftime")
  refused(structure(1, class = "integer64"), "integer64")
  refused(data.frame(a = I(list(1, 2))), "column `a`.*list")
  refused(data.frame(a = 1, a = 2, check.names = FALSE), "repeated")
  refused(c(a = 1, 2), "empty")
  refused(diag(2), "as.data.frame")
  refused(list(1, 2i), "`x`\\[\\[2\\]\\].*complex")
  refused(NULL, "NULL")
  refused(mean, "closure")
  refused(.Date(0.5), "whole days")
  refused(rawToChar(as.raw(c(0x61, 0x81))), "not valid text")
})
