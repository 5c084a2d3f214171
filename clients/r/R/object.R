# Fits, models, plots and the like: lists of fields that stand for a value in the session.

fit_kinds <- c("a fit", "a saved fit without its data")

new_object <- function(kind, text, fields, kept) {
  object <- structure(fields, class = "sfm_object", kind = kind, text = text, kept = kept)
  if (is.null(kept)) return(object)
  kept$fields <- c(object)
  if (!kind %in% fit_kinds) return(object)
  # Fetched now, so that coef, vcov and logLik outlast the session.
  structure(object, class = c("sfm_fit", "sfm_object"), saved = jsonlite::parse_json(kept_form(kept, "json")))
}

print.sfm_object <- function(x, ...) {
  if (attr(x, "kind") == "a plot" && !is.null(attr(x, "kept"))) plot(x) else writeLines(attr(x, "text"))
  invisible(x)
}

plot.sfm_object <- function(x, ...) {
  if (...length() > 0) refuse("sfm draws this plot, so give titles and the like there, as in plot(f, title = \"Reef\")")
  kept <- attr(x, "kept")
  if (is.null(kept)) refuse("this is a field of another value: plot it in sfm, by run()")
  image <- png::readPNG(from_base64(kept_form(kept, "png")), native = TRUE)
  grDevices::dev.hold()
  before <- graphics::par(mar = rep(0, 4))
  on.exit({
    graphics::par(before)
    grDevices::dev.flush()
  })
  graphics::plot.new()
  graphics::plot.window(c(0, ncol(image)), c(0, nrow(image)), asp = 1, xaxs = "i", yaxs = "i")
  graphics::rasterImage(image, 0, 0, ncol(image), nrow(image))
  invisible(x)
}
