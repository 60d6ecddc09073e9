"""The only package that speaks SQL. The same code serves SQLite and PostgreSQL."""
