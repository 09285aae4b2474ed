"""Each publisher's own habits, turned into plain cells."""
