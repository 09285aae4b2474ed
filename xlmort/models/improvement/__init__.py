"""The improvement model of Börger and Aleksic (2014).

`estimation` is the paper's step 1, `effects` its steps 2 and 3, and `levels` turns improvements back into rates. The
future period effects come from life expectancy targets, which need a closed table: see `analysis/steering.py`.
"""
