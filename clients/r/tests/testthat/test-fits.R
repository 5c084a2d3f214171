s <- local_session(teardown_env())

# The Hessian is a difference of gradients over this share of a standard error, and is good to that order.
hessian_step <- 3e-4

# Made up.
counts <- data.frame(x = 1:10, y = c(2, 3, 6, 7, 8, 9, 10, 12, 15, 22), site = c("north", "south"))
put(s, "counts", counts)
run(s, "
  model rate { param a = 1; param b = 0.1; observe y(x) ~ poisson(exp(a + b * x)) }
  model line { param a = 0; param b = 1; param sigma = 2 in 0..; observe y(x) ~ normal(a + b * x, sigma) }
")
quietly <- function(code) suppressMessages(suppressWarnings(run(s, code)))
f <- quietly("fit(counts ~ rate)")
peer <- glm(y ~ x, poisson, counts, control = list(epsilon = 1e-14))

test_that("coef, vcov, logLik, AIC and BIC are glm's", {
  expect_equal(coef(f), setNames(coef(peer), c("a", "b")), tolerance = 1e-6)
  expect_equal(vcov(f), `dimnames<-`(vcov(peer), list(c("a", "b"), c("a", "b"))), tolerance = hessian_step)
  expect_equal(logLik(f), logLik(peer), tolerance = 1e-9)
  expect_equal(c(AIC(f), BIC(f), f$aic), c(AIC(peer), BIC(peer), AIC(peer)), tolerance = 1e-9)
})

test_that("summary prints the fit, and methods that it lacks are errors", {
  expect_output(print(summary(f)), "Fit of 2 parameters")
  for (method in c(residuals, fitted, deviance)) expect_error(method(f), "no such method")
})

test_that("confint is the profile interval, which for a line has a closed form", {
  peer <- lm(y ~ x, counts)
  line <- quietly("fit(counts ~ line)")
  expect_equal(AIC(line), AIC(peer), tolerance = 1e-9)
  # The deviance is n ln(1 + t^2 / (n - 2)).
  t <- sqrt(8 * (exp(qchisq(0.9, 1) / 10) - 1))
  expected <- coef(peer) + outer(sqrt(diag(vcov(peer))), c(-t, t))
  dimnames(expected) <- list(c("a", "b"), colnames(confint(peer, level = 0.9)))
  expect_equal(confint(line, 1:2, level = 0.9), expected, tolerance = 1e-4)
  expect_identical(rownames(confint(line)), c("a", "b", "sigma"))
  expect_error(confint(line, "c"), "does not estimate", class = "sfm_error")
  expect_error(confint(line, 4), "past the 3 parameters")
  expect_error(confint(line, level = 95), "between 0 and 1")
})

test_that("keyed parameters have a name for each key", {
  keyed <- quietly("
    model sites { param m[['north', 'south']] = 5 in 0..; observe y(site) ~ poisson(m[site]) }
    fit(counts ~ sites)
  ")
  means <- c(tapply(counts$y, counts$site, mean))
  expect_equal(keyed$estimate$m, means, tolerance = 1e-6)
  expect_equal(diag(vcov(keyed)), setNames(means / 5, c("m[north]", "m[south]")), tolerance = hessian_step)
  expect_identical(rownames(confint(keyed, "m")), c("m[north]", "m[south]"))
})

test_that("random values are integrated out of logLik, and are not coefficients", {
  put(s, "tanks", data.frame(tank = rep(1:4, each = 2), y = c(1, 2, 6, 8, 3, 5, 10, 9)))
  mixed <- quietly("
    model mixed { param mu = 5; random u[1..4] ~ normal(0, 3); observe y(tank) ~ normal(mu + u[tank], 1) }
    fit(tanks ~ mixed)
  ")
  covariance <- diag(8) + 9 * diag(4) %x% matrix(1, 2, 2)
  off <- take(s, "tanks")$y - 5.5
  expected <- -(8 * log(2 * pi) + log(det(covariance)) + sum(off * solve(covariance, off))) / 2
  expect_equal(coef(mixed), c(mu = 5.5), tolerance = 1e-6)
  expect_equal(logLik(mixed), structure(expected, df = 1, nobs = 8, class = "logLik"), tolerance = 1e-8)
})

test_that("logLik leaves out a prior, and warns that it is no maximum", {
  pulled <- quietly("model pulled extends rate { prior b ~ normal(0, 0.05) }; fit(counts ~ pulled)")
  expect_warning(value <- logLik(pulled), "priors", class = "sfm_warning")
  expect_equal(c(value), sum(dpois(counts$y, exp(cbind(1, counts$x) %*% coef(pulled)), log = TRUE)), tolerance = 1e-9)
})

test_that("BIC is NA where the animals counted are not the sample's size", {
  scaled <- quietly("
    model m { param Z = 0.4 in 0..; growth(l) = 0.3 * (50 - l); mortality(l) = Z }
    fit(size_data(lower = 0..40 by 10, count = [30, 25, 20, 15, 10], effective_n = 20) ~ m)
  ")
  expect_identical(BIC(scaled), NA_real_)
  expect_equal(AIC(scaled), 2 * scaled$nll + 2)
})

test_that("vcov has no numbers for what is undetermined or at a bound", {
  run(s, "model twin { param a = 1; param c = 0.5; param b = 0.1; observe y(x) ~ poisson(exp(a + c + b * x)) }")
  expect_warning(twin <- run(s, "fit(counts ~ twin)"), "apart", class = "sfm_warning")
  expect_identical(which(!is.na(vcov(twin))), 9L)
  expect_equal(vcov(twin)["b", "b"], vcov(peer)["x", "x"], tolerance = hessian_step)
  bound <- quietly("model bound extends rate { param b = 0.05 in 0..0.1 }; fit(counts ~ bound)")
  expect_identical(which(!is.na(vcov(bound))), 1L)
})

test_that("a fit works after its name and `profile` are reused, and inside a list", {
  own <- local_session()
  put(own, "y", c(1, 3, 5))
  run(own, "model m { param mu = 1; observe y() ~ normal(mu, 1) }; let f = fit(table(y = y) ~ m)")
  inner <- run(own, "{fits = [f, f], n = 2}")$fits[[2]]
  run(own, "let f = 0; let profile = 0; let m = 0")
  gc()
  expect_equal(c(confint(inner)), 3 + qnorm(c(0.025, 0.975)) / sqrt(3), tolerance = 1e-4)
  expect_equal(run(put(own, "g", list(inner)), "g[1].estimate.mu"), 3, tolerance = 1e-6)
  expect_error(put(s, "g", inner), "does not hold")
  changed <- inner
  changed$estimate$mu <- 4
  expect_error(put(own, "g", changed), "changed in R")
})

test_that("a saved fit keeps what needs no session", {
  again <- unserialize(serialize(f, NULL))
  expect_identical(vcov(again), vcov(f))
  expect_output(print(again), "estimate")
  expect_error(confint(again), class = "sfm_engine_error")
  read <- run(s, "save(fit(counts ~ rate), 'f.json'); read('f.json')", folder = withr::local_tempdir())
  expect_equal(logLik(read), logLik(peer), tolerance = 1e-9)
})

test_that("a posterior has its table and its draws, and can be put back", {
  p <- quietly("posterior(fit(counts ~ rate), draws = 100, seed = 1)")
  expect_identical(p$table$name, c("a", "b"))
  expect_equal(mean(p$draws$b), run(put(s, "p", p), "mean(p.draws.b)"))
})

test_that("a list of plots comes back whole", {
  both <- run(s, "[plot([1, 2], title = 'First'), plot([2, 1], title = 'Second')]")
  expect_identical(grepl("First", vapply(both, attr, "", "text")), c(TRUE, FALSE))
})

test_that("a value is released when it is collected", {
  model <- take(s, "rate")
  ref <- list(engine = s$engine, ref = attr(model, "kept")$ref)
  expect_match(kept_form(ref, "text"), "rate")
  rm(model)
  gc()
  expect_error(kept_form(ref, "text"), class = "sfm_error")
})

test_that("plot draws sfm's picture on R's device", {
  drawn <- function(code) {
    file <- withr::local_tempfile(fileext = ".png")
    withr::with_png(file, code)
    png::readPNG(file)
  }
  picture <- drawn(plot(f))
  expect_gt(mean(picture[, , 1] != picture[, , 3]), 0.001)
  expect_identical(drawn(print(quietly("plot(fit(counts ~ rate))"))), picture)
  expect_error(plot(f, main = "Counts"), "title")
})
