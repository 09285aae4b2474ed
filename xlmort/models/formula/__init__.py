"""A model that the user declares by its formula, such as `log m = a(x) + b1(x) k1(t) + b2(x) k2(t)`."""
