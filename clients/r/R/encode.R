# R's values as the protocol's. What would not arrive as it is, is refused. `where` names a value in messages.

encode <- function(x, engine, where) {
  if (inherits(x, "sfm_object")) return(json_ref(held(x, engine, where)))
  if (is.data.frame(x)) return(encode_table(x, where))
  if (is.list(x) && all(oldClass(x) == "AsIs") && is.null(dim(x))) return(encode_list(x, engine, where))
  encode_vector(x, where)
}

encode_vector <- function(x, where) {
  items <- plain(x, where)
  if (!is.null(names(x))) return(json_object(keys = encode_keys(x, where), more = column_fields(items, where)))
  if (length(items) != 1 || inherits(x, "AsIs")) return(json_object(more = column_fields(items, where)))
  encode_single(items, where)
}

encode_single <- function(x, where) {
  if (is.na(x)) return("null")
  if (is.character(x)) return(json_texts(unclass(x), where))
  if (is.logical(x)) return(tolower(x))
  if (is.finite(x)) json_numbers(x) else json_object(type = "\"number\"", value = json_texts(tolower(x)))
}

held <- function(x, engine, where) {
  kept <- attr(x, "kept")
  if (is.null(kept) || !identical(kept$engine, engine)) {
    refuse(where, " is ", attr(x, "kind"), " that this session does not hold: make it again here")
  }
  if (!identical(c(x), kept$fields)) {
    refuse(where, " is ", attr(x, "kind"), " that was changed in R: put the changed values under a name of their own")
  }
  kept
}

encode_list <- function(x, engine, where) {
  items <- lapply(seq_along(x), function(i) encode(x[[i]], engine, paste0(where, "[[", i, "]]")))
  if (is.null(names(x))) return(json_object(type = "\"list\"", items = json_joined(items)))
  labels <- paste0(json_texts(full_names(x, where), where), ":")
  json_object(type = "\"record\"", fields = json_joined(items, labels, "{", "}"))
}

encode_table <- function(x, where) {
  columns <- lapply(full_names(x, where), function(name) {
    column <- paste0("column `", name, "` of ", where)
    json_object(name = json_texts(name, column), more = column_fields(plain(x[[name]], column), column))
  })
  json_object(type = "\"table\"", columns = json_joined(columns))
}

full_names <- function(x, where) {
  all <- names(x)
  if (anyNA(all) || !all(nzchar(all)) || anyDuplicated(all)) {
    refuse(where, " has names that are empty or repeated: give each item a name of its own")
  }
  all
}

# Names are always text in R. Those that are just how rising numbers are written stand for the numbers.
encode_keys <- function(x, where) {
  keys <- full_names(x, where)
  if (is.null(attr(x, "text_keys")) && are_numbers(keys)) {
    json_array(json_numbers(as.numeric(keys)))
  } else {
    json_array(json_texts(keys, where))
  }
}

are_numbers <- function(keys) {
  numbers <- suppressWarnings(as.numeric(keys))
  all(is.finite(numbers)) && !is.unsorted(numbers, strictly = TRUE) &&
    all(keys == key_names(numbers) | keys == as.character(numbers))
}

key_names <- function(numbers) {
  short <- sprintf("%.15g", numbers)
  ifelse(as.numeric(short) == numbers, short, json_numbers(numbers))
}

# A bare vector of doubles, logicals or text. Text of class "dates" was dates.
plain <- function(x, where) {
  if (length(dim(x)) > 1) refuse(where, " has rows and columns: make it a table of its own, by as.data.frame()")
  if (is.factor(x)) return(as.character(x))
  if (inherits(x, "Date")) return(date_texts(as.numeric(x), where))
  if (inherits(x, "POSIXt")) return(time_texts(as.POSIXct(x), where))
  # Other classes give their numbers a meaning, as difftime and integer64 do, that the bare numbers lack.
  odd <- setdiff(oldClass(x), c("AsIs", "table", "xtabs"))
  if (length(odd) > 0 || !typeof(x) %in% c("double", "integer", "logical", "character")) {
    refuse(
      where, " is of class ", c(odd, typeof(x))[1], ", which sfm cannot take there: ",
      "convert it to numbers, text, dates or logicals"
    )
  }
  as.vector(unname(x), if (is.numeric(x)) "double" else typeof(x))
}

date_texts <- function(days, where) {
  distinct <- unique(days)
  known <- distinct[!is.na(distinct)]
  limits <- as.numeric(as.Date(c("1000-01-01", "9999-12-31")))
  if (any(known != floor(known) | known < limits[1] | known > limits[2])) {
    refuse(where, " has dates that are not whole days in the years 1000 to 9999: round() or correct them")
  }
  structure(format(.Date(distinct))[match(days, distinct)], class = "dates")
}

# Spreadsheets' dates arrive as midnights. Any other time of day stays in the text, where sfm's `days` reads it.
time_texts <- function(x, where) {
  micros <- round(as.numeric(x) %% 1 * 1e6)
  clock <- as.POSIXlt(.POSIXct(floor(as.numeric(x)) + micros %/% 1e6, attr(x, "tzone")))
  micros <- micros %% 1e6
  dates <- date_texts(ifelse(is.infinite(x), Inf, as.numeric(as.Date(clock))), where)
  if (all(clock$hour + clock$min + clock$sec + micros == 0, na.rm = TRUE)) return(dates)
  fraction <- ifelse(micros == 0, "", sprintf(".%06.0f", micros))
  ifelse(is.na(x), NA, paste0(dates, format(clock, "T%H:%M:%S"), fraction, format(clock, "%z")))
}

column_fields <- function(x, where) {
  if (is.double(x)) return(list(type = "\"numbers\"", packed = packed(x)))
  if (is.logical(x)) {
    return(list(type = "\"truths\"", items = json_array(c("false", "true", "null")[match(x, c(FALSE, TRUE, NA))])))
  }
  type <- if (inherits(x, "dates")) "\"dates\"" else "\"texts\""
  distinct <- unique(unclass(x))
  list(type = type, items = json_array(json_texts(distinct, where)), picks = packed(match(x, distinct) - 1L))
}

packed <- function(x) {
  c("\"", processx::base64_encode(writeBin(x, raw(), endian = "little")), "\"")
}
