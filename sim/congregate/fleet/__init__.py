"""Routes, promises and dispatchers alone, on arrays. Nothing here knows of a file or a clock."""
