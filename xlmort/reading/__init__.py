"""From cells and files to the values in `xlmort.tables` and to lists of people, with the checks on them."""
