"""The values that everything shares: deaths and exposures, rate tables, sexes, ages and days."""
