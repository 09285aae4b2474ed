"""The catalogues, the tabs and the templates. Nothing here knows a host."""
