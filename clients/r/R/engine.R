# The requests and events of docs/protocol.md.

protocol <- 1
# A virus scanner can hold up a program's first start for many seconds.
hello_seconds <- 60

start_engine <- function(program) {
  engine <- start_process(program)
  engine$id <- 0L
  engine$released <- new.env(parent = emptyenv())
  hello <- next_event(engine, hello_seconds)
  if (!identical(hello[["type"]], "hello") || !isTRUE(hello[["protocol"]] == protocol)) {
    stop_process(engine)
    engine_error(
      program, " speaks protocol ", hello[["protocol"]], ", and this package speaks ", protocol,
      ": install both from one release"
    )
  }
  engine$version <- hello[["version"]]
  engine
}

next_event <- function(engine, seconds = Inf) {
  line <- receive_line(engine, seconds)
  event <- tryCatch(jsonlite::parse_json(line), error = function(error) NULL)
  if (!is.list(event) || is.null(event[["type"]])) {
    sent <- if (is.null(line)) "nothing" else dQuote(substr(line, 1, 80), FALSE)
    stop_process(engine, paste0("the program sent ", sent, ", which is not sfm's protocol: check that it is sfm"))
    engine_error(engine$ended)
  }
  if (!is.null(event[["ref"]])) event$kept <- keep(engine, event[["ref"]])
  event
}

# A value that the program holds until this environment is collected.
keep <- function(engine, ref) {
  kept <- new.env(parent = emptyenv())
  kept$engine <- engine
  kept$ref <- if (is.character(ref)) json_texts(ref) else json_numbers(ref)
  reg.finalizer(kept, mark_released)
  kept
}

# A finalizer may run in the middle of a request, so it leaves the sending to the next one.
mark_released <- function(kept) {
  assign(kept$ref, TRUE, kept$engine$released)
}

send_releases <- function(engine) {
  refs <- names(engine$released)
  if (length(refs) == 0) return()
  rm(list = refs, envir = engine$released)
  send_line(engine, json_object(id = 0, op = "\"release\"", refs = json_array(refs)))
}

# Sends a request whose fields are JSON already. Gives each event but `done` to `on_event` as it comes.
exchange <- function(engine, op, ..., on_event) {
  check_process(engine)
  send_releases(engine)
  id <- engine$id <- engine$id + 1L
  line <- json_object(id = id, op = paste0("\"", op, "\""), ...)
  answered <- FALSE
  on.exit(if (!answered && is.null(engine$ended)) send_line(engine, "{\"op\":\"interrupt\"}"))
  send_line(engine, line)
  while (!answered) {
    event <- next_event(engine)
    # Other ids answer releases and interrupted requests. A line that could not be read has none.
    if (!is.null(event[["id"]]) && event[["id"]] != id) next
    answered <- event[["type"]] %in% c("done", "error")
    if (event[["type"]] != "done") on_event(event)
  }
}

# The last result of a request, with its notes and its error signalled as R's own.
ask <- function(engine, op, ..., on_result = identity, source = NULL) {
  last <- NULL
  conditions <- list()
  exchange(engine, op, ..., on_event = function(event) {
    if (event[["type"]] == "result") {
      last <<- event
      on_result(event)
    }
    if (event[["type"]] %in% c("note", "error")) conditions <<- c(conditions, list(as_condition(event, source)))
  })
  # Signalled only now, since a handler may use the session, or leave and so interrupt the request.
  for (condition in conditions) signal(condition)
  last
}

kept_form <- function(kept, form) {
  ask(kept$engine, "get", ref = kept$ref, as = json_array(json_texts(form)))[[form]]
}

json_ref <- function(kept) {
  json_object(type = "\"ref\"", ref = kept$ref)
}
