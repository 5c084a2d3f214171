# The functions that users call. man/session.Rd describes them.

session <- function(program = NULL) {
  engine <- start_engine(find_program(program))
  engine$runs <- 0L
  # Held from the start, because a script may well say `let profile = ...`, and confint needs the built-in.
  engine$profile <- ask(engine, "run", code = "\"profile\"", keep = "true")[["kept"]]
  structure(list(engine = engine), class = "sfm_session")
}

run <- function(s, code, echo = FALSE, folder = ".") {
  engine <- engine_of(s)
  if (!isTRUE(echo) && !isFALSE(echo)) refuse("`echo` must be TRUE or FALSE")
  engine$runs <- engine$runs + 1L
  source <- new_source(paste0("<run ", engine$runs, ">"), code, folder)
  last <- ask(
    engine, "run", more = source$fields,
    as = if (echo) "[\"value\",\"text\"]" else "[\"value\"]", keep = "true", source = source,
    on_result = function(result) if (echo) writeLines(result[["text"]])
  )
  if (is.null(last)) return(invisible())
  if (echo) invisible(from_result(last)) else from_result(last)
}

put <- function(s, name, value) {
  engine <- engine_of(s)
  name <- one_text(name, "`name`")
  ask(engine, "put", name = json_texts(name, "`name`"), value = encode(value, engine, paste0("`", name, "`")))
  invisible(s)
}

take <- function(s, name) {
  from_result(ask(engine_of(s), "get", name = json_texts(one_text(name, "`name`"), "`name`"), keep = "true"))
}

close.sfm_session <- function(con, ...) {
  stop_process(con$engine)
  invisible()
}

print.sfm_session <- function(x, ...) {
  cat("A session of sfm ", x$engine$version, if (!is.null(x$engine$ended)) ", which has ended", "\n", sep = "")
  invisible(x)
}

engine_of <- function(s) {
  if (!inherits(s, "sfm_session")) refuse("a session is needed here: start one with s <- sfm::session()")
  s$engine
}

# Code with its name, and the fields of a request to run it.
new_source <- function(name, code, folder) {
  if (!is.character(code) || anyNA(code)) refuse("`code` must be text: one string, or one for each line")
  code <- paste(as_utf8(code, "`code`"), collapse = "\n")
  folder <- if (identical(folder, ".")) getwd() else normalizePath(one_text(folder, "`folder`"), mustWork = TRUE)
  texts <- json_texts(c(name, code, folder))
  list(name = name, code = code, fields = list(name = texts[1], code = texts[2], folder = texts[3]))
}
