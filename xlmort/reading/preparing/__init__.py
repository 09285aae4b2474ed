"""From the tables that were read to a checked experience or rate table."""
