# Writes the files beside it, for test_formats.py: Rscript make.R
quarters <- ts(c(1.5, NA, 3), start = c(2020, 2), frequency = 4)
saveRDS(quarters, "gzip.rds")
saveRDS(quarters, "xz.rds", compress = "xz")
saveRDS(quarters, "bzip2.rds", compress = "bzip2")
saveRDS(quarters, "ascii.rds", ascii = TRUE)
saveRDS(quarters, "version2.rds", version = 2, compress = FALSE)
saveRDS(1:2e9, "sequence.rds")

twice <- function(x) 2 * x
scale <- 3
save(twice, scale, quarters, file = "workspace.RData")

months <- ts(cbind(a = 1:2, b = 3:4), start = c(2020, 12), frequency = 12)
decades <- ts(1:3, start = 1790, frequency = 0.1)
from_april <- ts(1:2, start = 2020.25)
weeks <- ts(1:3, start = 2020, frequency = 52)
undated <- ts(c(NA, 2, 3))
dates <- data.frame(time = sort(as.Date("2020-01-01") + c(31, 0)), a = c(1L, NA), b = 0.1)
names(dates)[2] <- "Z\u00fcrich"
long <- data.frame(geo = factor(c("b", "b", "a", "a")), year = 2020:2021, value = 1:4)
midnights <- data.frame(t = as.POSIXct(c("2020-01-01", "2020-07-01"), tz = "Europe/Zurich"), v = 1:2)
yearqtr <- zoo::zoo(cbind(v = 1:2), zoo::as.yearqtr(c(2020.75, 2021)))
twins <- data.frame(year = 2020:2021, v = 1:2, v = 3:4, check.names = FALSE)
units <- data.frame(people = c(10, 20), row.names = c("North", "South"))
listed <- list(gdp = quarters)
save(months, decades, from_april, weeks, undated, dates, long, midnights, yearqtr, twins, units,
     listed, file = "objects.RData")
