"""Steps that work on any model: projection, diagnostics and checks."""
