"""What OpenStreetMap's tags mean: access, speeds and barriers."""
