\name{session}
\alias{sfm}
\alias{session}
\alias{run}
\alias{put}
\alias{take}
\alias{close.sfm_session}
\title{Run sfm from R}
\description{
  \code{session} starts sfm, whose names then last from one call to the next. \code{run} runs code in it,
  \code{put} gives it a value, and \code{take} fetches one. The program ends with \code{close}, with R,
  or when nothing refers to the session.
}
\usage{
session(program = NULL)
run(s, code, echo = FALSE, folder = ".")
put(s, name, value)
take(s, name)
\method{close}{sfm_session}(con, ...)
}
\arguments{
  \item{program}{The path of sfm. By default it is the option \code{sfm.program}, the environment variable
    \env{SFM}, the program on the \env{PATH}, or the one in \file{~/.cargo/bin}, in that order.}
  \item{s, con}{A session.}
  \item{code}{One string, or one for each line. Code that fails defines nothing.}
  \item{echo}{Whether to print each result as it comes.}
  \item{folder}{Where paths in the code start from.}
  \item{name}{A name in sfm.}
  \item{value}{A data frame, a vector, a list, or an object from this session. A vector of length 1 is a single
    value unless it has a name or is wrapped in \code{I()}. A named vector is a keyed list, and a named list a
    record. Factors go as text, and row names are not sent.}
  \item{...}{Not used.}
}
\value{
  \code{run} gives the value of the code's last expression, or \code{NULL} if it has none. \code{take} gives
  the value of the name. A table is a data frame, and a fit, model or plot is a list of its fields: see
  \link{sfm_fit}. \code{put} gives the session, invisibly.
}
\section{Conditions}{
  An error in sfm has the class \code{sfm_error}, with \code{code} and \code{help}, and where there is a place,
  \code{file}, \code{line}, \code{column}, \code{end_line} and \code{end_column}. Warnings have the class
  \code{sfm_warning}, and notes are messages of class \code{sfm_note}. If the program cannot be found or has
  ended, the error is an \code{sfm_engine_error}.
}
\section{R Markdown}{
  Once this package is loaded, \pkg{knitr} runs chunks whose engine is \code{sfm}. A document's chunks share one
  session. To share it with R too, set the chunk option \code{session}, as does
  \code{system.file("example.Rmd", package = "sfm")}.
}
\examples{
s <- session()
put(s, "rows", data.frame(site = c("A", "B", "A"), size = c(41, 56, 47)))
run(s, 'let near = rows[rows.site == "A"]')
take(s, "near")
run(s, "mean(near.size)")
close(s)
}
