# A bootstrap of the shared-shape Weibull MLE with optim. Prints the mean of R and the seconds taken.
args <- as.numeric(commandArgs(trailingOnly = TRUE))
start <- args[1:3]
set.seed(args[6])
refit <- function() {
  x <- rweibull(args[4], start[1], start[2])
  y <- rweibull(args[4], start[1], start[3])
  objective <- function(u) {
    p <- exp(u)
    -sum(dweibull(x, p[1], p[2], log = TRUE)) - sum(dweibull(y, p[1], p[3], log = TRUE))
  }
  p <- exp(suppressWarnings(optim(log(start), objective, method = "BFGS"))$par)
  1 / (1 + (p[2] / p[3])^p[1])
}
seconds <- system.time(values <- replicate(args[5], refit()))[["elapsed"]]
cat(mean(values), seconds)
