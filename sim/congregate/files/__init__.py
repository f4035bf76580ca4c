"""Reading files as people have them, and writing files that are never half-done."""
