# Runs ```{sfm} chunks.

.onLoad <- function(libname, pkgname) {
  register <- function(...) knitr::knit_engines$set(sfm = run_chunk)
  if (isNamespaceLoaded("knitr")) register() else setHook(packageEvent("knitr", "onLoad"), register)
}

run_chunk <- function(options) {
  if (!is.logical(options$eval)) refuse("an sfm chunk runs whole or not at all: set eval to TRUE or FALSE")
  if (!options$eval) return(knitr::engine_output(options, options$code, ""))
  if (options$cache > 0) {
    refuse("an sfm chunk cannot be cached, since later chunks would miss what it defines: set cache = FALSE")
  }
  form <- if (options$dev[1] %in% c("pdf", "svg")) options$dev[1] else "png"
  source <- new_source(paste0("<chunk ", options$label, ">"), options$code, ".")
  events <- list()
  exchange(
    engine_of(chunk_session(options)), "run", more = source$fields, as = json_array(json_texts(c("text", form))),
    on_event = function(event) events[[length(events) + 1]] <<- event
  )
  plots <- cumsum(vapply(events, function(event) !is.null(event[[form]]), TRUE))
  options$fig.num <- max(plots, 0)
  output <- Map(function(event, number) chunk_output(event, number, form, source, options), events, plots)
  shown <- if (!isFALSE(options$echo)) list(structure(list(src = options$code[options$echo]), class = "source"))
  knitr::engine_output(options, out = c(shown, Filter(Negate(is.null), output)))
}

# knitr restores the chunk options after each document, so no document sees another's names.
chunk_session <- function(options) {
  if (!is.null(options[["session"]])) return(options[["session"]])
  s <- session()
  knitr::opts_chunk$set(session = s)
  s
}

# An event in one of the shapes that R's own chunks give.
chunk_output <- function(event, number, form, source, options) {
  if (event[["type"]] %in% c("note", "error")) return(chunk_condition(as_condition(event, source), options))
  if (event[["type"]] != "result") return(NULL)
  if (is.null(event[[form]])) return(if (options$results != "hide") paste0(event[["text"]], "\n"))
  path <- knitr::fig_path(form, options, number)
  write_figure(if (form == "svg") charToRaw(event[[form]]) else from_base64(event[[form]]), path)
  knitr::include_graphics(path, rel_path = FALSE, error = FALSE)
}

# Chunks run in the input's folder, but the paths of figures start from the output's.
write_figure <- function(bytes, path) {
  before <- getwd()
  on.exit(setwd(before))
  for (folder in c(knitr::opts_knit$get("output.dir"), knitr::opts_knit$get("base.dir"))) setwd(folder)
  dir.create(dirname(path), recursive = TRUE, showWarnings = FALSE)
  writeBin(bytes, path)
}

# What the page is told to leave out still reaches the console.
chunk_condition <- function(condition, options) {
  kind <- intersect(c("error", "warning", "message"), class(condition))
  if (options$include && (isTRUE(options[[kind]]) || identical(options[[kind]], 0))) return(condition)
  signal(condition)
  NULL
}
