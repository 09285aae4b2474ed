"""What a user asks for, from typed inputs to a typed result with its notes. Nothing here knows a tab or a file."""
