"""Lists with a row for each person: annuitants, and records for a study."""
