"""From a rate table to a closed table, life tables and present values."""
