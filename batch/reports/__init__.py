"""Pages and charts, made from plain data. Nothing here reads the database."""
