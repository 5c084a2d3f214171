# Writes JSON. jsonlite rounds numbers to 15 digits, and takes longer than a whole request should.
#
# A JSON value here is a vector of strings that are sent end to end. Pasting a large column into its
# table, and that into its request, would copy and hash it each time.

# Takes fields that are JSON already, one by one or in the list `more`.
json_object <- function(..., more = NULL) {
  fields <- c(list(...), more)
  json_joined(fields, paste0("\"", names(fields), "\":"), "{", "}")
}

json_joined <- function(values, labels = "", open = "[", close = "]") {
  if (length(values) == 0) return(c(open, close))
  before <- paste0(c(open, rep(",", length(values) - 1)), labels)
  c(unlist(rbind(as.list(before), values), use.names = FALSE), close)
}

# Takes items that are one string each.
json_array <- function(items) {
  c("[", paste(items, collapse = ","), "]")
}

json_numbers <- function(x) {
  sprintf("%.17g", x)
}

json_texts <- function(x, where = "the text") {
  distinct <- unique(x)
  texts <- as_utf8(distinct, where)
  odd <- grepl("[\"\\\\\001-\037]", texts, perl = TRUE, useBytes = TRUE)
  if (any(odd)) texts[odd] <- escape(texts[odd])
  texts <- paste0("\"", texts, "\"", recycle0 = TRUE)
  texts[is.na(distinct)] <- "null"
  if (length(distinct) == length(x)) texts else texts[match(x, distinct)]
}

escape <- function(texts) {
  texts <- gsub("([\"\\\\])", "\\\\\\1", texts, perl = TRUE)
  texts <- gsub("\n", "\\n", texts, fixed = TRUE)
  if (any(grepl("[\001-\037]", texts, perl = TRUE))) {
    for (code in 1:31) texts <- gsub(intToUtf8(code), sprintf("\\u%04x", code), texts, fixed = TRUE)
  }
  texts
}

# enc2utf8 alone would quietly spell a byte that it cannot read as "<e9>".
as_utf8 <- function(x, where) {
  if (!l10n_info()[["UTF-8"]]) {
    native <- which(Encoding(x) == "unknown")
    converted <- iconv(x[native], "", "UTF-8")
    x[native[!is.na(converted)]] <- converted[!is.na(converted)]
  }
  latin <- Encoding(x) == "latin1"
  if (any(latin)) x[latin] <- enc2utf8(x[latin])
  if (!all(validUTF8(x))) {
    refuse(where, " is not valid text: read it in its right encoding, as by fileEncoding = \"latin1\"")
  }
  if (length(x) > 0) Encoding(x) <- "UTF-8"
  x
}
