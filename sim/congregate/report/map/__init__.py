"""The data of the report's interactive map."""
