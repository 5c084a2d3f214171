# The protocol's values as R's.

# The value of a `result` event, with every object in it kept.
from_result <- function(result) {
  value <- result[["value"]]
  kept <- result[["kept"]]
  if (is.null(kept)) return(decode(value))
  switch(value[["type"]],
    object = new_object(value[["kind"]], value[["text"]], lapply(value[["fields"]], decode), kept),
    list = Map(part, value[["items"]], json_numbers(seq_along(value[["items"]])), list(kept)),
    record = Map(part, value[["fields"]], json_texts(names(value[["fields"]])), list(kept)),
    if (length(value[["fields"]]) == 0) {
      decode(value)
    } else {
      # A data frame has no place for a posterior's draws, and could not go back as a posterior.
      fields <- c(list(table = decode(value)), lapply(value[["fields"]], decode))
      new_object(result[["kind"]], kept_form(kept, "text"), fields, kept)
    }
  )
}

# Only a whole result has a ref, so an object inside one is asked for again.
part <- function(inner, key, kept) {
  if (!is.list(inner) || !inner[["type"]] %in% c("object", "list", "record", "table")) return(decode(inner))
  from_result(run_with(kept$engine, "whole[key]", whole = json_ref(kept), key = key))
}

# Runs code that sees the values given, as JSON, and leaves the session's names alone.
run_with <- function(engine, code, ...) {
  ask(engine, "run", code = json_texts(code), with = json_object(...), as = "[\"value\"]", keep = "true")
}

decode <- function(value) {
  if (is.null(value)) return(NA_real_)
  if (!is.list(value)) return(if (is.integer(value)) as.double(value) else value)
  switch(value[["type"]],
    number = as.double(value[["value"]]),
    record = lapply(value[["fields"]], decode),
    object = new_object(value[["kind"]], value[["text"]], lapply(value[["fields"]], decode), NULL),
    table = decode_table(value[["columns"]]),
    with_keys(decode_items(value), unlist(value[["keys"]]))
  )
}

decode_table <- function(columns) {
  list2DF(stats::setNames(lapply(columns, decode_items), vapply(columns, `[[`, "", "name")))
}

decode_items <- function(value) {
  items <- value[["items"]]
  switch(value[["type"]],
    numbers = unpack(value[["packed"]]),
    texts = picked(as_vector(items, NA_character_), value),
    truths = as_vector(items, NA),
    dates = picked(as.Date(as_vector(items, NA_character_), "%Y-%m-%d"), value),
    list = lapply(items, decode),
    engine_error("sfm sent a value of the unknown type ", value[["type"]], ": install a newer sfm package")
  )
}

from_base64 <- function(text) {
  if (nzchar(text)) processx::base64_decode(charToRaw(text)) else raw()
}

unpack <- function(packed) {
  bytes <- from_base64(packed)
  numbers <- readBin(bytes, "double", length(bytes) / 8, endian = "little")
  numbers[is.na(numbers)] <- NA
  numbers
}

# jsonlite's own simplifying would take the text "NA" for a missing value.
as_vector <- function(items, missing) {
  all <- rep(missing, length(items))
  all[lengths(items) > 0] <- c(missing[0], unlist(items))
  all
}

picked <- function(distinct, value) {
  bytes <- from_base64(value[["picks"]])
  distinct[1L + readBin(bytes, "integer", length(bytes) / 4, size = 4, endian = "little")]
}

with_keys <- function(items, keys) {
  if (is.null(keys)) return(items)
  names(items) <- if (is.character(keys)) keys else key_names(keys)
  if (is.character(keys) && are_numbers(keys)) attr(items, "text_keys") <- TRUE
  items
}
