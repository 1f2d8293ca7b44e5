"""A study: one private folder with an SQLite index and unchanged copies of its recordings."""
