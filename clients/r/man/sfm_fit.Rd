\name{sfm_fit}
\alias{sfm_fit}
\alias{coef.sfm_fit}
\alias{vcov.sfm_fit}
\alias{confint.sfm_fit}
\alias{logLik.sfm_fit}
\alias{plot.sfm_object}
\alias{print.sfm_object}
\title{Methods for fits}
\description{
  A fit is a list of its fields, such as \code{estimate} and \code{se}. \code{confint} and \code{plot} need its
  session to be open, and the other methods do not. Models, data sets and plots have \code{print} and
  \code{plot} too.
}
\usage{
\method{coef}{sfm_fit}(object, ...)
\method{vcov}{sfm_fit}(object, ...)
\method{confint}{sfm_fit}(object, parm, level = 0.95, ...)
\method{logLik}{sfm_fit}(object, ...)
\method{plot}{sfm_object}(x, ...)
\method{print}{sfm_object}(x, ...)
}
\arguments{
  \item{object, x}{A fit from \code{\link{run}} or \code{\link{take}}.}
  \item{parm}{Names or positions of parameters; all by default. \code{"F"} stands for \code{"F[2005]"} and its
    other keys.}
  \item{level}{The confidence level.}
  \item{...}{Not used.}
}
\value{
  \code{coef} gives the estimates of the parameters, without random values. \code{vcov} gives their covariance,
  with \code{NA} for any that has no standard error. \code{confint} gives profile likelihood intervals, which
  include any priors.

  \code{logLik} gives \code{-nll}, with random values integrated out, and warns if the fit has priors or did not
  converge. For sizes in bins it is measured from a perfect fit, so compare it only between sfm's fits to the
  same data. \code{BIC} counts the animals or rows, and is \code{NA} if a sample has \code{effective_n}.
}
\examples{
s <- session()
put(s, "ages", data.frame(age = 1:8, size = c(88, 121, 158, 169, 190, 191, 204, 201))) # made up
f <- run(s, "
  model fish {
    param Linf = 200 in 0..
    param K = 0.5 in 0..
    param sigma = 10 in 0..
    growth(l) = K * (Linf - l)
    error_sd(l) = sigma
  }
  fit(age_data(ages.age, ages.size) ~ fish)
")
coef(f)
confint(f, "K")
AIC(f)
plot(f)
close(s)
}
