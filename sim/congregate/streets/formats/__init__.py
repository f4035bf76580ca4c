"""One file per street format, and downloads. `streets.read` chooses among them."""
