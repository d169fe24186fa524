# Writes two of the files beside it, with invented values: Rscript make.R (R 4, base only).
counts <- matrix((1:72 * 37L) %% 53L + 1L, 12, dimnames = list(paste0("s", 1:12), letters[1:6]))
frame <- data.frame(counts, row.names = seq(123L, 101L, by = -2L))
saveRDS(frame, "numeric_ids.rds")

# A workspace, with what a session leaves in one beside its data.
bytes <- structure(as.raw(1:255), note = "labelled")
compiled <- compiler::cmpfun(function(x) if (x > 0) sum(x, as.raw(1)) else paste(x, "y"))
places <- list(.BaseNamespaceEnv, as.environment("package:stats"), new.env())
places[[4]] <- places[[2]]
fit <- lm(y ~ x, data.frame(x = 1:4, y = c(1, 3, 2, 5)))
twins <- list(a = 1, a = 2)
when <- as.POSIXlt("2020-01-01", tz = "UTC")
network <- function(k) outer(1:4, 1:4) * k * (1 - diag(4))
networks <- list(s1 = network(1), s2 = network(2))
suppressWarnings(save(bytes, compiled, places, fit, twins, when, counts, networks, file = "workspace.RData"))
