"""The code that runs inside Calc, as the package `xlmort_calc` of xlmort.oxt.

It runs on LibreOffice's own Python, 3.8 or later, so it may import only the standard library, UNO and itself.
"""
