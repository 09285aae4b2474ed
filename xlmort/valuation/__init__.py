"""From a rate table to life tables and present values.

Every present value comes from `engine`, as the sum of amount x discount x chance over a contract's payments.
"""
