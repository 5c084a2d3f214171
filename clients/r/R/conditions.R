# sfm's errors and notes, as R's conditions.

refuse <- function(...) {
  stop(..., call. = FALSE)
}

engine_error <- function(...) {
  stop(errorCondition(paste0(...), class = "sfm_engine_error"))
}

one_text <- function(x, what) {
  if (!is.character(x) || length(x) != 1 || is.na(x)) refuse(what, " must be one string")
  x
}

# `source` has the `name` and `code` of the run, if the event is from one.
as_condition <- function(event, source) {
  text <- event[["message"]]
  if (event[["type"]] == "note") {
    if (event[["level"]] == "warning") return(warningCondition(text, class = "sfm_warning"))
    return(structure(list(message = paste0(text, "\n")), class = c("sfm_note", "message", "condition")))
  }
  lines <- c(
    paste0(text, " [", event[["code"]], "]"),
    if (!is.null(event[["line"]])) place(event, source),
    if (isTRUE(nzchar(event[["help"]]))) paste("help:", event[["help"]])
  )
  fields <- intersect(c("code", "help", "file", "line", "column", "end_line", "end_column"), names(event))
  structure(
    c(list(message = paste(lines, collapse = "\n"), call = NULL), event[fields]),
    class = c("sfm_error", "error", "condition")
  )
}

place <- function(event, source) {
  column <- event[["column"]]
  where <- paste0("at ", event[["file"]], ", line ", event[["line"]], ", column ", column)
  if (!identical(event[["file"]], source$name)) return(where)
  line <- chartr("\t", " ", strsplit(source$code, "\r\n?|\n")[[1]][event[["line"]]])
  if (is.na(line)) return(where)
  end <- if (event[["end_line"]] == event[["line"]]) event[["end_column"]] else nchar(line) + 1
  c(where, paste0("    ", c(line, paste0(strrep(" ", column - 1), strrep("^", max(end - column, 1))))))
}

signal <- function(condition) {
  if (inherits(condition, "error")) stop(condition)
  if (inherits(condition, "warning")) warning(condition) else message(condition)
}
