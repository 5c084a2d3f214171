# The simulated data of each model, with all that is free of parameters worked out.
bin_width <- 5

# Gauss-Legendre nodes and weights on 0..1, from the eigenvectors of the Jacobi matrix.
gauss_legendre <- function(n) {
  i <- seq_len(n - 1)
  jacobi <- matrix(0, n, n)
  jacobi[cbind(i + 1, i)] <- i / sqrt(4 * i^2 - 1)
  parts <- eigen(jacobi, symmetric = TRUE)
  list(node = (1 - parts$values) / 2, weight = parts$vectors[1, ]^2)
}

# The integrands have a cusp where L meets a bin edge, so nodes are crowded towards it.
graded <- function(n, power) {
  rule <- gauss_legendre(n)
  list(node = rule$node^power, weight = power * rule$node^(power - 1) * rule$weight)
}

baseline_data <- function() {
  sizes <- read.csv("simulated_baseline_sizes.csv")
  edges <- c(sizes$lower, max(sizes$lower) + bin_width)
  rule <- graded(32, 2)
  lowest <- pmax(edges, 50)
  reach <- 195 - lowest
  L <- lowest + outer(reach, rule$node)
  c(read.csv("simulated_baseline_tags.csv"),
    list(count = sizes$count, L = L, weight = outer(reach, rule$weight), log_left = log1p(-edges / L)))
}

# A row for each step of the path to L: its bin, its width in u = -log(L - l), and its sizes.
path_steps <- function(L, bins, nodes) {
  edges <- -log(L - seq(0, L, by = bin_width))
  edges <- c(edges, max(tail(edges, 1) + 1, 9))
  pieces <- ceiling(diff(edges) / 2.5)
  bin <- rep(seq_along(pieces), pieces)
  width <- (diff(edges) / pieces)[bin]
  start <- edges[bin] + (sequence(pieces) - 1) * width
  cbind(pmin(bin - 1, bins), width, L - exp(-start - outer(width, nodes)))
}

custom_data <- function() {
  sizes <- read.csv("simulated_custom_sizes.csv")
  stopifnot(sizes$lower[1] == 0)
  across <- graded(6, 3)
  along <- gauss_legendre(4)
  panels <- seq(50, 125, by = bin_width)
  L <- as.vector(outer(bin_width * across$node, panels, "+"))
  paths <- lapply(L, path_steps, bins = nrow(sizes), nodes = along$node)
  steps <- do.call(rbind, paths)
  powers <- seq_along(along$node)
  integrals <- outer(along$node, powers, function(x, p) x^p / p)
  list(count = sizes$count, L = L, log_L_weight = rep(log(across$weight), length(panels)),
       steps = vapply(paths, nrow, 0L), bin = steps[, 1], width = steps[, 2], size = steps[, -(1:2)],
       weight = along$weight, so_far = integrals %*% solve(outer(along$node, powers - 1, "^")), all_seen = 50)
}

# L is taken at even steps of 0.4 SDs, which the measurement error smooths over.
years_data <- function() {
  sizes <- read.csv("simulated_years_sizes.csv")
  edges <- c(unique(sizes$lower), Inf)
  lives <- 35
  scores <- seq(-4.8, 4.8, by = 0.4)
  age <- rep(seq_len(lives) - 1, length(scores))
  score <- rep(scores, each = lives)
  size_at <- function(offsets) (65 + 6.5 * score) * (1 - exp(-0.2 * outer(age, offsets, "+")))
  rule <- gauss_legendre(3)
  size <- size_at(0.5)[, 1]
  measured <- diff(outer(edges, size, function(edge, l) pnorm(edge, l, 2)))
  list(count = matrix(sizes$count, nrow = 20, byrow = TRUE), lives = lives, lead = 10,
       early = size_at(rule$node / 2), late = size_at(0.5 + rule$node / 2), node_weight = rule$weight / 2,
       size = size, unfished = dnorm(score) * exp(-0.3 * (age + 0.5)),
       measured = as(Matrix::drop0(measured, tol = 1e-12), "TsparseMatrix"))
}
