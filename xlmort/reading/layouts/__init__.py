"""Reading a table of deaths, exposures or rates: from its cells to numbers by sex, age and year.

Start at `table.read_table`. It asks `proposal.propose` for a `Reading`, which says where the table is and what its
numbers mean, and then takes the numbers from the cells. Whatever the user states in the options overrules a guess.
"""
